"""`hwl iso` and `hwl classes`"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.printing import report

_GROUPS_SHOWN, _MEMBERS_SHOWN = 10, 12
_ignore_labels = click.option(
    "--ignore-labels", is_flag=True, help="Compare without vertex and hyperedge labels."
)


@click.command(epilog=options.example("hwl iso one.edges two.json --mapping"))
@click.argument("a")
@click.argument("b")
@click.option("--mapping", "show_mapping", is_flag=True, help="Print the map from A's ids to B's.")
@_ignore_labels
@options.input_options
@options.device_option
@options.json_option
def iso(
    a: str,
    b: str,
    show_mapping: bool,
    ignore_labels: bool,
    inputs: options.Inputs,
    device: str,
    as_json: bool,
) -> int:
    """Decide whether two hypergraphs are isomorphic.

    Exits with 0 if they are, 1 if they are not, and 2 for trouble.
    """
    from hwl_torch import Dataset, find_isomorphism

    pair = [inputs.read(source).hypergraphs for source in (a, b)]
    for source, batch in zip((a, b), pair, strict=True):
        if len(batch) != 1:
            raise ValueError(f"{source} holds {len(batch)} hypergraphs, not 1: see hwl classes")
    first, second = (batch.without_labels() if ignore_labels else batch for batch in pair)
    summaries = [Dataset(batch).summary() for batch in (first, second)]
    if len({bool(each["vertex_labels"] or each["edge_labels"]) for each in summaries}) > 1:
        warnings.warn("only one side has labels, so they differ: see --ignore-labels", stacklevel=1)
    mapping = find_isomorphism(first, second, device=device)
    result: dict[str, Any] = {"isomorphic": mapping is not None}
    lines = ["not isomorphic" if mapping is None else "isomorphic"]
    if show_mapping:
        # Pairs, since the keys of a JSON object could not tell 2 from "2".
        result["mapping"] = None if mapping is None else list(mapping.items())
        lines += [f"{ours!r} -> {theirs!r}" for ours, theirs in result["mapping"] or ()]
    report(result, as_json, lines)
    return int(mapping is None)


@click.command()
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@click.option("--exact/--wl-only", default=True, help="--wl-only groups what WL cannot tell apart.")
@_ignore_labels
@options.input_options
@options.device_option
@options.json_option
def classes(
    sources: tuple[str, ...],
    exact: bool,
    ignore_labels: bool,
    inputs: options.Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Find the copies in a collection, and those whose targets differ."""
    from hwl_torch.data.dataset import plain_targets
    from hwl_torch.isomorphism import isomorphism_classes

    dataset = inputs.read(*sources)
    batch = dataset.hypergraphs.without_labels() if ignore_labels else dataset.hypergraphs
    ids = isomorphism_classes(batch, exact, device=device).tolist()
    members = defaultdict(list)
    for i, class_id in enumerate(ids):
        members[class_id].append(i)
    groups = sorted((group for group in members.values() if len(group) > 1), key=len, reverse=True)
    targets = plain_targets(dataset)
    result = {
        "hypergraphs": len(ids),
        "isomorphism_classes" if exact else "wl_classes": len(members),
        "class_ids": ids,
        "groups": groups,
        "conflicts": [g for g in groups if targets and any(targets[i] != targets[g[0]] for i in g)],
        "names": dataset.names,
    }

    def listing(title: str, found: list[list[int]]) -> Iterator[str]:
        yield f"{len(found):,} {title}, with {sum(map(len, found)):,} hypergraphs"
        names = options.names_of(dataset)
        for group in found[:_GROUPS_SHOWN]:
            shown = ", ".join(str(names[i]) for i in group[:_MEMBERS_SHOWN])
            more = f", ... ({len(group):,} in all)" * (len(group) > _MEMBERS_SHOWN)
            kinds = targets and ", ".join(dict.fromkeys(str(targets[i]) for i in group))
            yield f"  {shown}{more}" + (f"  [targets: {kinds}]" if kinds else "")
        if len(found) > _GROUPS_SHOWN:
            yield "  ... --json lists them all"

    kind = "isomorphism" if exact else "WL"
    lines = [f"{len(ids):,} hypergraphs in {len(members):,} {kind} classes"]
    lines += listing("groups of copies", groups)
    if targets:
        lines += listing("groups whose targets differ", result["conflicts"])
    report(result, as_json, lines)
