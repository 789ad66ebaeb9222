"""Encodings and layers against those of PyTorch Geometric."""

import torch

from benchmarks.accuracy import load
from benchmarks.measure import Row, duel, race
from hwl_torch import HypergraphBatch
from hwl_torch.io import to_pyg
from hwl_torch.nn import AddHWLEncoding, HWLConv, return_probabilities


def walk_row(batch: HypergraphBatch, rounds: int) -> Row:
    from torch_geometric.transforms import AddRandomWalkPE

    graphs, theirs, ours = to_pyg(batch), AddRandomWalkPE(16), AddHWLEncoding("walk")
    expected = torch.cat([theirs(graph).random_walk_pe for graph in graphs])
    torch.testing.assert_close(return_probabilities(batch), expected)
    torch.testing.assert_close(torch.cat([graph.hwl for graph in ours(graphs)]), expected)
    calls = {
        "PyG": lambda: [theirs(graph) for graph in graphs],
        "ours": lambda: return_probabilities(batch),
        "list": lambda: ours(graphs),
        "one by one": lambda: [ours(graph) for graph in graphs],
    }
    seconds = race(calls, rounds)
    row = {f"{name} ms": 1000 * seconds[name] for name in ("PyG", "ours")}
    return row | {f"{name} x": seconds["PyG"] / seconds[name] for name in list(calls)[1:]}


def walks(rounds: int) -> list[Row]:
    """Return probabilities of 16 steps against AddRandomWalkPE, and our transform"""
    names = "NCI1", "PROTEINS"
    return [{"dataset": name} | walk_row(load(name).hypergraphs, rounds) for name in names]


def conv_row(batch: HypergraphBatch, width: int, rounds: int) -> Row:
    from torch_geometric.nn import HypergraphConv

    theirs, ours, index = HypergraphConv(width, width), HWLConv(width), batch.hyperedge_index
    x = torch.randn(batch.num_vertices, width, requires_grad=True)
    edge_x = torch.randn(batch.num_edges, width, requires_grad=True)
    return duel(
        lambda: theirs(x, index, num_edges=batch.num_edges).square().sum().backward(),
        lambda: ours(batch, x, edge_x)[0].square().sum().backward(),
        "PyG",
        20 * rounds,
    )


def convolutions(rounds: int) -> list[Row]:
    """HWLConv against HypergraphConv on 128 hypergraphs, forward and backward"""
    rows = []
    for name in "RHG-10", "IMDB-Dir-Form", "Steam-Player", "Twitter-Friend", "NCI1":
        batch = load(name).hypergraphs[:128]
        rows += [{"dataset": name, "width": w} | conv_row(batch, w, rounds) for w in (32, 128)]
    return rows
