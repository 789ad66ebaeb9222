"""`hwl classes`"""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, report
from hwl_torch.support.choices import CONFLICTS, WRITTEN_SUFFIXES

if TYPE_CHECKING:
    from hwl_torch.isomorphism.copies import Copies

_GROUPS_SHOWN, _MEMBERS_SHOWN = 10, 12
_SETTLED = {
    "first": "by taking the first item with the most targets: see --conflicts",
    "majority": "by the majority, and a tie by the first item",
    "drop": "by leaving their classes out",
}


@options.command(
    "hwl classes train.csv test.csv",
    "hwl classes train.csv test.csv --without-leaks --keep-rows -o clean-test.csv",
    "hwl classes data.csv --unique --conflicts majority -o clean.csv",
)
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@click.option("--exact/--wl-only", default=True, help="--wl-only groups what WL cannot tell apart.")
@click.option("--unique", is_flag=True, help="Write one item of each class to the output.")
@click.option(
    "--conflicts",
    type=click.Choice(CONFLICTS),
    help="What --unique keeps of copies whose targets differ.  [default: first]",
)
@click.option(
    "--without-leaks",
    is_flag=True,
    help="Write the last input to the output, less its items that have a copy in another.",
)
@options.keep_rows_option
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    help="A .csv, .tsv or HIF .json file; with --keep-rows, one like the input.",
)
@click.option(
    "--keys", is_flag=True, help="Print each item's canonical hash. Most need the exact extra."
)
@options.ignore_labels_option
@options.input_options
@options.device_option
@options.json_option
def classes(
    sources: tuple[str, ...],
    exact: bool,
    unique: bool,
    conflicts: str | None,
    without_leaks: bool,
    keep_rows: bool,
    output: str | None,
    keys: bool,
    ignore_labels: bool,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Find the copies within and between collections, and those whose targets differ."""
    if unique and without_leaks:
        raise ValueError("choose one of --unique and --without-leaks")
    if (unique or without_leaks) != (output is not None):
        raise ValueError(f"{'--without-leaks' if without_leaks else '--unique'} and -o go together")
    if conflicts and not unique:
        raise ValueError("--conflicts needs --unique")
    if without_leaks and len(sources) < 2:
        raise ValueError("--without-leaks needs two inputs or more, with the test set last")
    if keys and not exact:
        raise ValueError("--keys are exact, so they do not go with --wl-only")
    if keep_rows and output is None:
        raise ValueError("--keep-rows needs --unique or --without-leaks, and -o")
    if output is not None and not keep_rows and not output.lower().endswith(WRITTEN_SUFFIXES):
        raise ValueError(
            f"{output} must end in one of {', '.join(WRITTEN_SUFFIXES)}: see also --keep-rows"
        )
    from hwl_torch.isomorphism.cleaning import Cleaning
    from hwl_torch.isomorphism.copies import num_targets_lost

    rule, levels = (conflicts or "first") if unique else None, inputs.flags.get("individualize")
    how: dict[str, Any] = {"exact": exact, "labels": not ignore_labels, "device": device}
    job = Cleaning(_titles(sources), how, levels, keys, output, rule, keep_rows)
    copies, found, written = inputs.changed(individualize=None, keeps_rows=keep_rows).in_chunks(
        job.on_chunks, *zip(sources), attributes="require", on_whole=job.on_whole
    )
    one_sided = [] if ignore_labels else copies.doubts
    num_classes = max(copies.class_ids, default=-1) + 1
    result = {
        "hypergraphs": len(copies.class_ids),
        "isomorphism_classes" if exact else "wl_classes": num_classes,
        "class_ids": copies.class_ids,
        "groups": copies.groups,
        "conflicts": copies.conflicts,
        "names": copies.names,
        "files": copies.overlaps,
        "left_out": copies.left_out,
        "doubts": one_sided,
        "output": output,
    }
    kind = "isomorphism" if exact else "WL"
    lines = [
        f"{len(copies.class_ids):,} hypergraphs in {num_classes:,} {kind} classes",
        *_describe(copies),
        *(f"{finding}, so this is no all-clear: see --ignore-labels" for finding in one_sided),
        *copies.left_out,
    ]
    if keys:
        result["keys"] = found
        lines += aligned(zip(copies.names or range(len(found)), found, strict=True))
    if output is not None:
        result |= written
        if rule is None:
            line = "wrote {:,} of {name} to {}, and left out {with_copy_elsewhere:,} leaks"
            lines.append(line.format(result["written"], output, **copies.overlaps[-1]))
        else:
            result["settled_conflicts"] = len(copies.conflicts)
            result["differing_in_attributes"] = copies.differing_in_attributes(**how)
            result["targets_lost"] = num_targets_lost(copies, rule)
            lines += _describe_unique(result, rule)
    report(result, as_json, lines)


def _describe_unique(result: dict[str, Any], rule: str) -> Iterator[str]:
    yield "wrote one of each class, {written:,} hypergraphs, to {output}".format(**result)
    if settled := result["settled_conflicts"]:
        yield f"settled {settled:,} conflicts of targets, {_SETTLED[rule]}"
    if lost := result["targets_lost"]:
        yield f"{lost:,} targets were known only for a copy of the kept item, and are not written"
    if differing := result["differing_in_attributes"]:
        yield (
            f"in {len(differing):,} groups the copies differ in attributes, and only those of the "
            "item that was kept are written"
        )


def _titles(sources: tuple[str, ...]) -> list[str]:
    """Distinct, and as short as that allows."""
    numbered = [f"{i + 1}/{source}" for i, source in enumerate(sources)]
    choices = [os.path.basename(os.path.normpath(s)) for s in sources], list(sources), numbered
    return next(titles for titles in choices if len(set(titles)) == len(sources))


def _describe(copies: "Copies") -> Iterator[str]:
    for file in copies.overlaps[:_GROUPS_SHOWN] if len(copies.overlaps) > 1 else ():
        where = ", ".join(
            f"{n:,} in {name}" for name, n in list(file["copies_in"].items())[:_MEMBERS_SHOWN]
        )
        line = "{name}: {with_copy_elsewhere:,} of {hypergraphs:,} have a copy in another input"
        yield line.format(**file) + (f" ({where})" if where else "")
    yield from _listing("groups of copies", copies.groups, copies)
    if any(target is not None for target in copies.targets):
        yield from _listing("groups whose targets differ", copies.conflicts, copies)


def _listing(title: str, groups: list[list[int]], copies: "Copies") -> Iterator[str]:
    yield f"{len(groups):,} {title}, with {sum(map(len, groups)):,} hypergraphs"
    names = copies.names or range(len(copies.class_ids))
    for group in groups[:_GROUPS_SHOWN]:
        shown = ", ".join(str(names[i]) for i in group[:_MEMBERS_SHOWN])
        more = f", ... ({len(group):,} in all)" if len(group) > _MEMBERS_SHOWN else ""
        targets = dict.fromkeys(
            str(copies.targets[i]) for i in group if copies.targets[i] is not None
        )
        yield f"  {shown}{more}" + (f"  [targets: {', '.join(targets)}]" if targets else "")
    if len(groups) > _GROUPS_SHOWN:
        yield "  ... --json lists them all"
