"""`write`: a dataset as a file that `read` gives back."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from torch.utils.data import Subset

from hwl_torch.data.batch import as_batch, packed_of
from hwl_torch.data.collect import is_pair
from hwl_torch.data.dataset import Dataset, whole_dataset
from hwl_torch.data.types import Hypergraphs
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.files.writers.hif import write_hif
from hwl_torch.io.files.writers.table import write_table
from hwl_torch.support.atomic import replacing
from hwl_torch.support.choices import WRITTEN_SUFFIXES
from hwl_torch.support.devices import CPU
from hwl_torch.support.warn import warn


def _carries_targets(X: Any) -> bool:
    """Whether it is a pair of a hypergraph and its target, or a list of such pairs or datasets."""
    first = X[0] if isinstance(X, list | tuple | Subset) and len(X) else None
    has_targets = isinstance(first, Dataset) and first.targets is not None
    return is_pair(X) or is_pair(first) or has_targets


def write(dataset: Hypergraphs, path: str | os.PathLike[str]) -> None:
    """Write hypergraphs to a table or to HIF, from which `read` gives them back.

    Ids, labels, roles, attributes, targets, isolated vertices and empty hyperedges are all kept.
    Fields that reading left out are not in the file, and get a warning.

    Parameters
    ----------
    dataset : hypergraphs
        What to write. A `Dataset` is written with its targets and names.
    path : str or path-like
        A .csv or .tsv for a table of incidences, or a .json or .hif for one hypergraph in HIF. It
        is replaced only once it is complete.

    Raises
    ------
    ValueError
        If the format cannot hold the data.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from hwl_torch import read
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write([[["a", "b"]], [["c"]]], path := pathlib.Path(folder, "two.csv"))
    ...     len(read(path))
    2
    """
    written = write_quietly(dataset, path)
    lacks = [str(entry) for entry in packed_of(written.hypergraphs).left_out if entry.names]
    if written.sample_weight is not None:
        lacks.append("the sample weights")
    if lacks:
        advice = (
            "name them as labels, attributes or targets when you read, or copy the input's rows"
        )
        warn(LeftOutWarning(f"{path} lacks {', and '.join(lacks)}: {advice}"))


def write_quietly(dataset: Any, path: str | os.PathLike[str]) -> Dataset:
    """For a caller who says itself what the file lacks."""
    suffix = Path(path).suffix.lower()
    if suffix not in WRITTEN_SUFFIXES:
        raise ValueError(f"{path} must end in one of {', '.join(WRITTEN_SUFFIXES)}")
    if (whole := whole_dataset(dataset)) is not None:
        dataset = replace(whole, hypergraphs=whole.hypergraphs.to(CPU))
    else:
        if _carries_targets(dataset):
            advice = "give write one Dataset, such as dataset.select(indices)"
            warn(LeftOutWarning(f"{path} gets no targets or names: {advice}"))
        dataset = Dataset(as_batch(dataset, "require").to(CPU))
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        try:
            if suffix in (".json", ".hif"):
                write_hif(dataset, file)
            else:
                write_table(dataset, file, "," if suffix == ".csv" else "\t")
        except ValueError as error:
            raise ValueError(f"cannot write {path}: {error}") from None
    return dataset
