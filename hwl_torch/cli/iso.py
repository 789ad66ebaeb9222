"""`hwl iso`"""

from dataclasses import replace
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import report
from hwl_torch.exceptions import MismatchWarning
from hwl_torch.support.warn import warn


@options.command("hwl iso one.edges two.json --mapping")
@click.argument("a")
@click.argument("b")
@click.option("--mapping", "show_mapping", is_flag=True, help="Print the map from A's ids to B's.")
@options.ignore_labels_option
@options.input_options
@options.device_option
@options.json_option
def iso(
    a: str,
    b: str,
    show_mapping: bool,
    ignore_labels: bool,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> int:
    """Decide whether two hypergraphs are isomorphic.

    Exits with 0 if they are, 1 if they are not, and 2 for trouble.
    """
    from hwl_torch import find_isomorphism
    from hwl_torch.data.dataset import left_out_of_copies
    from hwl_torch.data.schema import ROLE, Schema, one_sided

    pair = inputs.changed(individualize=None).read_singles(a, b)
    if ignore_labels:
        pair = [replace(each, hypergraphs=each.hypergraphs.without_labels()) for each in pair]
    for found in one_sided([Schema.of(each.hypergraphs) for each in pair]):
        advice = "" if ROLE in found.kinds else ": see --ignore-labels"
        warn(MismatchWarning(f"{found.text}, so they differ{advice}"))
    mapping = find_isomorphism(pair[0], pair[1], device=device)
    result: dict[str, Any] = {"isomorphic": mapping is not None}
    lines = ["not isomorphic" if mapping is None else "isomorphic"]
    if mapping is not None and (notes := left_out_of_copies(*pair)):
        result["left_out"], lines = notes, lines + notes
    if show_mapping:
        # Pairs, since the keys of a JSON object could not tell 2 from "2".
        result["mapping"] = None if mapping is None else list(mapping.items())
        lines += [f"{ours!r} -> {theirs!r}" for ours, theirs in result["mapping"] or ()]
    report(result, as_json, lines)
    return int(mapping is None)
