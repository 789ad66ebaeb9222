"""Classes for the vertices of one hypergraph, of which half are known."""

import os
import time
from pathlib import Path
from statistics import mean

import numpy as np
import scipy.sparse as sp
import torch
from torch.nn.functional import cross_entropy, dropout

from benchmarks.measure import Row, in_new_process, process_peak
from hwl_torch import HWLVertexClassifier, HypergraphBatch, read
from hwl_torch.nn import HWLNetwork

CITATIONS = "cora", "cora-ca"
BENSON = "contact-high-school-classes", "senate-committees", "SN-congress-bills", "walmart-trips"


def load(name: str) -> tuple[HypergraphBatch, np.ndarray]:
    root = Path(os.environ["HWL_DATA"]).resolve().parent
    if name in BENSON:
        batch = read(root / "benson" / name).hypergraphs
        return batch.without_labels(), np.unique(batch[0].vertex_labels, return_inverse=True)[1]
    with np.load(root / "citations" / f"{name}.npz") as file:
        index, words, y = np.stack([file["vertex"], file["edge"]]), file["words"], file["y"]
    ptrs = [0, len(y)], [0, int(index[1].max()) + 1]
    batch = HypergraphBatch.from_incidence(index.astype(int), *ptrs, vertex_attributes=words * 1.0)
    return batch, y.astype(int)


def by_classifier(batch: HypergraphBatch, y: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    return HWLVertexClassifier().fit(batch, np.where(is_known, y, np.nan)).transduction_


def by_vote(batch: HypergraphBatch, y: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Each known vertex has a vote for each shared hyperedge. A tie goes to the commoner class."""
    incidence = sp.csr_matrix(
        (np.ones(batch.num_incidences), tuple(batch.hyperedge_index.numpy())),
        (len(y), batch.num_edges),
    )
    ballots = np.eye(y.max() + 1)[y] * is_known[:, None]
    return (incidence @ (incidence.T @ ballots) + ballots.mean(0)).argmax(1)


def _trained(model: torch.nn.Module, forward, y: np.ndarray, is_known: np.ndarray, steps: int):
    optimizer = torch.optim.AdamW(model.parameters(), lr=0.01)
    for _ in range(steps):
        optimizer.zero_grad()
        cross_entropy(forward()[is_known], torch.from_numpy(y[is_known])).backward()
        optimizer.step()
    model.eval()
    return forward().argmax(1).numpy()


def by_network(batch: HypergraphBatch, y: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    network = HWLNetwork(batch, int(y.max()) + 1, of="vertices")
    inputs = network.precompute(batch)
    return _trained(network, lambda: network(inputs), y, is_known, 60)


def by_hypergraph_conv(batch: HypergraphBatch, y: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """PyG's, in two layers of width 64, with a loop at each vertex."""
    from torch_geometric.nn import HypergraphConv

    x, each = batch.vertex_attributes.float(), torch.arange(len(y))
    index = torch.cat([batch.hyperedge_index, torch.stack([each, each + batch.num_edges])], dim=1)
    layers = torch.nn.ModuleList(
        [HypergraphConv(x.shape[1], 64), HypergraphConv(64, int(y.max()) + 1)]
    )

    def forward():
        return layers[1](dropout(layers[0](x, index).relu(), 0.5, layers.training), index)

    return _trained(layers, forward, y, is_known, 60)


def scores(name: str, method, seeds: range = range(4)) -> Row:
    (batch, y), found, seconds = load(name), [], []
    for seed in seeds:
        torch.manual_seed(seed)
        is_known = np.random.default_rng(seed).permutation(len(y)) < len(y) // 2
        start, predicted = time.perf_counter(), method(batch, y, is_known)
        seconds.append(time.perf_counter() - start)
        found.append(100 * np.mean((predicted == y)[~is_known]))
    return {"%": mean(found), "s": float(np.median(seconds)), "peak GB": process_peak() / 1e9}


def vertices(rounds: int) -> list[Row]:
    """Accuracy in % on the other half, as the mean of four splits"""
    rows = []
    for name in *CITATIONS, *BENSON:
        row = {"set": name} | in_new_process(scores, name, by_classifier)
        row["vote"] = scores(name, by_vote)["%"]
        for title, method in ("HWLNetwork", by_network), ("HypergraphConv", by_hypergraph_conv):
            row[title] = scores(name, method)["%"] if name in CITATIONS else ""
        rows.append(row)
    return rows
