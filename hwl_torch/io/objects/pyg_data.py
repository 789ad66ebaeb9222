"""A `HyperGraphData` that knows its size. Importing this needs PyTorch Geometric."""

import torch
from torch_geometric.data.hypergraph_data import HyperGraphData


class CountedHyperGraphData(HyperGraphData):
    """PyG guesses both counts from the index. That misses isolated vertices and empty hyperedges,
    which shifts the later items of a `Batch`, and it fails where there is no incidence."""

    @property
    def num_nodes(self) -> int:
        return int(self["num_nodes"])

    @num_nodes.setter
    def num_nodes(self, count: int) -> None:
        self["num_nodes"] = count

    @property
    def num_edges(self) -> int:
        return int(torch.as_tensor(self["num_hyperedges"]).sum())  # a Batch has one for each item
