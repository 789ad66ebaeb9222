"""Predict, and find copies, over a folder of Parquet files, with Dask.

    python examples/dask_folder.py                        # on generated data, with local workers
    python examples/dask_folder.py FOLDER MODEL --scheduler tcp://...

Each file is one partition, so it must hold whole hypergraphs. It needs dask[dataframe,distributed]
and hwl-torch[exact,tables].
"""

import argparse
import tempfile
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
from dask.distributed import Client, LocalCluster

from hwl_torch import HWLClassifier, canonical_hash, generators, read, write
from hwl_torch.models import load_model

COLUMNS = {"name": "string", "prediction": "string", "key": "string"}


def screen(partition: pd.DataFrame, model) -> pd.DataFrame:
    """A row for each hypergraph. Copies have the same key, on whichever worker they are."""
    items = model.read(partition, targets=False)
    found = items.names, model.predict(items), canonical_hash(items)
    return pd.DataFrame(dict(zip(COLUMNS, found, strict=True))).astype(COLUMNS)


def screen_folder(client: Client, folder: Path, model) -> dd.DataFrame:
    # As a task, and not scattered, the model is sent again if a worker that holds it dies.
    shared = client.submit(lambda: model, pure=False)
    files = sorted(Path(folder).glob("*.parquet"))
    partitions = client.map(pd.read_parquet, files)
    results = client.map(screen, partitions, model=shared)
    return dd.from_delayed(results, meta=pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS))


def copies_in(results: dd.DataFrame) -> pd.DataFrame:
    """The items that have a copy."""
    sizes = results.groupby("key").size().to_frame("copies").reset_index()
    return results.merge(sizes[sizes.copies > 1], on="key").compute()


def generate(folder: Path) -> HWLClassifier:
    """Four files, and a model that was trained on a table with the same columns."""
    for seed in range(5):
        write(generators.rhg(60, ["flower", "wheel"], seed=seed), folder / "table.csv")
        if seed < 4:
            frame = pd.read_csv(folder / "table.csv").drop(columns="target")
            frame["hypergraph"] = f"file{seed}-" + frame.hypergraph.astype(str)
            frame.to_parquet(folder / f"part-{seed}.parquet")
    return HWLClassifier().fit(read(folder / "table.csv"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("model", nargs="?", help="a file from hwl train")
    parser.add_argument("--scheduler", help="the address of a running cluster")
    arguments = parser.parse_args()
    if arguments.folder and not arguments.model:
        parser.error("a folder needs a model")
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    cluster = arguments.scheduler or LocalCluster(host="127.0.0.1", **local)
    with tempfile.TemporaryDirectory() as scratch, Client(cluster) as client:
        model = load_model(arguments.model) if arguments.folder else generate(Path(scratch))
        results = screen_folder(client, arguments.folder or scratch, model)
        print(results.prediction.value_counts().compute().to_string())
        print(f"{len(copies_in(results)):,} of {len(results):,} have a copy")


if __name__ == "__main__":
    main()
