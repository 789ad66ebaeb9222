"""From paths to datasets that are read and prepared as a `Reading` says."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from hwl_torch.data.attributes import Use
from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset, names_of
from hwl_torch.data.reading import Egos, Individualize, Reading, Step
from hwl_torch.data.schema import attribute_widths
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.errors import AttributeReadError, plain_errors
from hwl_torch.io.files.reader import Paths, read_each
from hwl_torch.io.objects.dataframe import from_new_frame, is_frame
from hwl_torch.support.warn import warn


def read_prepared(
    path: Paths, reading: Reading, attributes: Use = "require", **machine: Any
) -> Dataset:
    if is_frame(path):
        return prepare(from_new_frame(path, reading), reading, **machine)
    return read_all_prepared([path], reading, attributes, **machine)[0]


def read_all_prepared(
    inputs: Sequence[Paths],
    reading: Reading,
    attributes: Use = "require",
    later: Reading | None = None,
    picks: Sequence[str] = (),
    **machine: Any,
) -> list[Dataset]:
    """A dataset for each input. `machine` has a device or a memory budget for individualizing.

    Unless the caller has to "require" attributes, faulty ones are left out with a warning. If it
    is going to "ignore" them, so are all. `later` is as in `read_each`. `picks` has for each input
    the name or position of the one hypergraph to keep, or "".
    """
    if any(isinstance(step, Egos) for step in reading.steps):
        if reading.has_target_table:
            raise ValueError("--targets names hypergraphs: with --egos, use --labels-as-targets")
        is_named = "sample_weight" in reading.columns.keys() - reading.optional
        if is_named or reading.sample_weight is not None:
            raise ValueError("--sample-weight weighs hypergraphs, so it does not go with --egos")
    with plain_errors():
        try:
            datasets, are_faulty = read_each(inputs, reading, later), False
        except AttributeReadError:
            paths = [p for path in inputs for p in (path if isinstance(path, list) else [path])]
            if attributes == "require" or "-" in paths:  # which cannot be read again
                raise
            bare = _without_attributes(reading), later and _without_attributes(later)
            datasets, are_faulty = read_each(inputs, *bare), True
    prepared = []
    for i, (dataset, pick) in enumerate(zip_longest(datasets, picks)):
        dataset = used_as(attributes, dataset, inputs[i], are_faulty)
        own = later if later and i else reading
        if pick:
            # Individualizing is slow, and those that are not picked do not need it.
            cut = len(own.steps) - any(isinstance(step, Individualize) for step in own.steps[-1:])
            dataset = prepare(dataset, replace(own, steps=own.steps[:cut]), **machine)
            dataset, own = _pick(dataset, pick, inputs[i]), replace(own, steps=own.steps[cut:])
        prepared.append(prepare(dataset, own, **machine))
    return prepared


def used_as(use: Use, dataset: Dataset, path: Paths, had_faulty: bool = False) -> Dataset:
    """Without the attributes that the caller is going to ignore."""
    if not (had_faulty or (use == "ignore" and any(attribute_widths(dataset.hypergraphs)))):
        return dataset
    warn_of_ignored_attributes(path[0] if isinstance(path, list) else path)
    return replace(dataset, hypergraphs=dataset.hypergraphs.without_attributes())


def _pick(dataset: Dataset, name: str, path: Paths) -> Dataset:
    """By name, or else by position."""
    names = list(map(str, names_of(dataset)))
    if name in names:
        at = names.index(name)
    elif name.isdecimal() and int(name) < len(dataset):
        at = int(name)
    else:
        raise ValueError(f"{path} has no hypergraph {name!r}")
    return replace(dataset.select([at]), names=(names[at],))


def prepare(dataset: Dataset, reading: Reading, **machine: Any) -> Dataset:
    """Take the steps of the reading."""
    for step in reading.steps:
        dataset = _take(step, dataset, reading, machine)
    return dataset


def _take(step: Step, dataset: Dataset, reading: Reading, machine: dict[str, Any]) -> Dataset:
    if isinstance(step, Individualize):
        return dataset.individualized(step.individualize, **machine)
    has_labels = packed_of(dataset.hypergraphs).structure.vertex_label is not None
    lacks_targets = reading.targets is False or (reading.remembered is not None and not has_labels)
    if step.labels_as_targets and lacks_targets:
        unlabelled = replace(dataset, hypergraphs=dataset.hypergraphs.without_labels(edges=False))
        return unlabelled.egos(step.egos, mark_center=step.mark_center)
    return dataset.egos(
        step.egos, labels_as_targets=step.labels_as_targets, mark_center=step.mark_center
    )


def _without_attributes(reading: Reading) -> Reading:
    fallback = reading.fallback and _without_attributes(reading.fallback)
    return replace(reading, vertex_attributes=(), edge_attributes=(), fallback=fallback)


def warn_of_ignored_attributes(source: object) -> None:
    use = "the models use them (hwl train, and hwl evaluate --protocol auto)"
    warn(LeftOutWarning(f"the real-valued attributes of {source} are ignored here: {use}"))
