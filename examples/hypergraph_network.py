"""Train a small hypergraph network with and without WL features, beside an SVM.

    python examples/hypergraph_network.py             # generated data
    python examples/hypergraph_network.py RHG-10      # a dataset's name, or a file

It needs the `pyg` extra, which is PyTorch Geometric.
"""

import argparse
import os

import numpy as np
import torch
from sklearn.svm import SVC
from torch import nn
from torch.utils.data import DataLoader

from hwl_torch import HWLKernel, generators, load_dataset, read
from hwl_torch.nn import HWLEmbedding

try:
    from torch_geometric.nn import HypergraphConv, global_mean_pool
except ModuleNotFoundError:
    raise SystemExit('This example needs PyTorch Geometric: pip install ".[pyg]"') from None

WIDTH = 32


class Network(nn.Module):
    """Two convolutions over each vertex's degree and, if asked, its embedded WL colors."""

    def __init__(self, num_classes, use_wl):
        super().__init__()
        self.colors = HWLEmbedding(WIDTH, per_vertex=True) if use_wl else None
        self.first = HypergraphConv(2 + WIDTH * use_wl, WIDTH)
        self.second = HypergraphConv(WIDTH, WIDTH)
        self.head = nn.Sequential(
            nn.Linear(2 * WIDTH + 1, WIDTH), nn.ReLU(), nn.Linear(WIDTH, num_classes)
        )

    def forward(self, batch, features):
        index = batch.hyperedge_index
        degree = torch.bincount(index[0], minlength=batch.num_vertices).float()
        x = torch.stack([torch.ones_like(degree), degree.log1p()], dim=1)
        if self.colors is not None:
            x = torch.cat([x, self.colors(features)], dim=1)
        x = self.first(x, index, num_edges=batch.num_edges).relu()
        y = self.second(x, index, num_edges=batch.num_edges).relu()
        pooled = global_mean_pool(torch.cat([x, y], dim=1), batch.batch, len(batch))
        size = batch.vertex_ptr.diff().float().log1p()[:, None]
        return self.head(torch.cat([pooled, size], dim=1))


def network_accuracy(X, y, train, test, use_wl, epochs, device):
    model = Network(int(y.max()) + 1, use_wl).to(device)
    # Refined once here, and only selected from in each epoch.
    features = model.colors.precompute(X) if use_wl else None
    X, y = X.to(device), y.to(device)

    def predict(rows):
        return model(X[rows], features[rows] if use_wl else None)

    optimizer = torch.optim.Adam(model.parameters(), lr=0.01)
    for _ in range(epochs):
        for rows in DataLoader(train, batch_size=64, shuffle=True):
            optimizer.zero_grad()
            nn.functional.cross_entropy(predict(rows), y[rows]).backward()
            optimizer.step()
    with torch.no_grad():
        return (predict(test).argmax(1) == y[test]).float().mean().item()


def svm_accuracy(X, y, train, test):
    kernel = HWLKernel()
    svm = SVC(kernel="precomputed").fit(kernel.fit_transform(X[train]), y[train])
    return svm.score(kernel.transform(X[test]), y[test])


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("dataset", nargs="?", help="a name or a file; generated if left out")
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--device", default="cuda" if torch.cuda.is_available() else "cpu")
    arguments = parser.parse_args()
    if arguments.dataset is None:
        dataset = generators.rhg()
    else:
        dataset = (read if os.path.exists(arguments.dataset) else load_dataset)(arguments.dataset)
    if dataset.targets is None:
        parser.error("the dataset has no classes")
    # With several classes to a hypergraph, each combination is a class.
    X, y = (
        dataset.hypergraphs,
        torch.as_tensor(np.unique(dataset.targets, return_inverse=True, axis=0)[1]).flatten(),
    )

    scores = {"network": [], "network + WL": [], "SVM": []}
    for seed in range(arguments.seeds):
        torch.manual_seed(seed)
        test, train = torch.randperm(len(X)).tensor_split([len(X) // 5])
        for name, use_wl in (("network", False), ("network + WL", True)):
            scores[name].append(
                network_accuracy(X, y, train, test, use_wl, arguments.epochs, arguments.device)
            )
        scores["SVM"].append(svm_accuracy(X, y, train, test))
    for name, values in scores.items():
        print(f"{name:13} {np.mean(values):.1%} +/- {100 * np.std(values):.1f}")


if __name__ == "__main__":
    main()
