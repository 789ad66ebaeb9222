"""Score `HWLNetwork` and its parts, and PyG's GIN with and without our features.

Every score is that of the last epoch. `--development` scores other data, for choosing settings:
other datasets for the network, and a fifth of the training molecules for GIN.
"""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from statistics import mean

import numpy as np
import torch
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import KFold
from torch import Tensor, nn

from benchmarks.accuracy import load
from benchmarks.measure import RESULTS, Row, print_table, write_json
from benchmarks.paper import EIGHT
from hwl_torch import HWLClassifier, HWLRegressor, read
from hwl_torch.io import to_pyg
from hwl_torch.nn import AddHWLEncoding, HWLEmbedding, HWLKernelLayer, HWLNetwork

DEVELOPMENT = ("IMDB-BINARY", "PROTEINS", "MUTAG", "RG-Macro", "senate-committees", "ENZYMES")
# Each adds a part to the one before. The first sees degrees, sizes, labels and attributes.
PARTS = {
    "convolutions": {"profile": False, "steps": 0, "num_landmarks": 0},
    "+ profile": {"steps": 0, "num_landmarks": 0},
    "+ walks": {"num_landmarks": 0},
    "+ kernels": {},
}
GIN_INPUTS = ("GIN", "+ encodings", "+ embedding", "+ kernel")
BATCH_SIZE = 64


def train(
    model: nn.Module, loss_of: Callable[[Tensor], Tensor], size: int, epochs: int, rate: float
) -> None:
    """AdamW with one cycle of the learning rate. `loss_of` takes the positions of a mini-batch."""
    num_batches = -(-size // BATCH_SIZE)
    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, rate, epochs * num_batches)
    model.train()
    for _ in range(epochs):
        for rows in torch.randperm(size).tensor_split(num_batches):
            optimizer.zero_grad()
            loss_of(rows).backward()
            optimizer.step()
            schedule.step()
    model.eval()


def network_accuracy(known, new, options: dict, epochs: int = 15) -> float:
    network = HWLNetwork(known, len(known.classes), **options)
    inputs, y = network.precompute(known), torch.from_numpy(known.class_indices)

    def loss_of(rows: Tensor) -> Tensor:
        return nn.functional.cross_entropy(network(inputs[rows]), y[rows])

    train(network, loss_of, len(y), epochs, 0.01)
    with torch.no_grad():
        return 100 * float(np.mean(network(new).argmax(1).numpy() == new.class_indices))


def classify(name: str, parts: list[str], seed: int) -> Row:
    dataset, scores = load(name), {key: [] for key in (*parts, "HWLClassifier")}
    for known, new in KFold(5, shuffle=True, random_state=seed).split(range(len(dataset))):
        known, new = dataset.select(known), dataset.select(new)
        for part in parts:
            torch.manual_seed(seed)
            scores[part].append(network_accuracy(known, new, PARTS[part]))
        scores["HWLClassifier"].append(100 * HWLClassifier().fit(known).score(new, new.targets))
    return {"dataset": name} | {key: mean(values) for key, values in scores.items()}


class MoleculeModel(nn.Module):
    """Three GIN layers on the atoms' labels. `extra` makes features for the pooled vector."""

    def __init__(self, encoding_width: int, extra: nn.Module, extra_width: int) -> None:
        from torch_geometric.nn import GIN

        super().__init__()
        self.atoms, self.extra = nn.Embedding(1024, 48), extra
        self.gin = GIN(48 + encoding_width, 48, num_layers=3, norm="batch_norm")
        self.head = nn.Sequential(nn.Linear(48 + extra_width, 48), nn.ReLU(), nn.Linear(48, 1))

    def forward(self, graphs, features) -> Tensor:
        from torch_geometric.nn import global_mean_pool

        x = torch.cat([self.atoms(graphs.atom[:, 0]), graphs.hwl], dim=1)
        pooled = global_mean_pool(self.gin(x, graphs.edge_index), graphs.batch)
        return self.head(torch.cat([pooled, self.extra(features)], dim=1))[:, 0]


def gin_error(dataset, graphs: list, known: np.ndarray, new: np.ndarray, kind: str) -> float:
    from torch_geometric.data import Batch

    X, extra, features = dataset.hypergraphs, nn.Identity(), torch.zeros(len(dataset), 0)
    if kind == "+ embedding":
        extra = HWLEmbedding(48)
        features = extra.precompute(X)
    elif kind == "+ kernel":
        with torch.no_grad():
            features = HWLKernelLayer(X[known], match="min", whiten=True)(X)
    width = graphs[0].hwl.shape[1] if kind == "+ encodings" else 0
    model = MoleculeModel(width, extra, extra(features[[0]]).shape[1])
    center, scale = dataset.targets[known].mean(), dataset.targets[known].std()
    y = torch.from_numpy((dataset.targets - center) / scale).float()

    def predict(rows: np.ndarray) -> Tensor:
        batch = Batch.from_data_list([graphs[i] for i in rows])
        batch.hwl = batch.hwl[:, :width]
        return model(batch, features[rows])

    def loss_of(rows: Tensor) -> Tensor:
        return nn.functional.mse_loss(predict(known[rows]), y[known[rows]])

    train(model, loss_of, len(known), 40, 0.01)
    with torch.no_grad():
        return root_mean_squared_error(dataset.targets[new], predict(new).numpy() * scale + center)


def regress(path: Path, kinds: list[str], seed: int, is_development: bool) -> Row:
    dataset = read(path, columns={"target": "y"})
    is_train = read(path, columns={"target": "split"}).targets == "train"
    known, new = np.flatnonzero(is_train), np.flatnonzero(~is_train)
    if is_development:
        new, known = np.split(np.random.default_rng(seed).permutation(known), [len(known) // 5])
    labels = {"vertex_label": "node_type", "edge_label": ()}
    atoms = AddHWLEncoding("colors", attr_name="atom", n_iter=0, n_features=1024, **labels)
    graphs = AddHWLEncoding()(atoms(to_pyg(dataset.hypergraphs)))
    for graph in graphs:
        del graph.node_type, graph.edge_type  # text, which is slow to collate
    row: Row = {"dataset": path.stem}
    for kind in kinds:
        torch.manual_seed(seed)
        row[kind] = gin_error(dataset, graphs, known, new, kind)
    predicted = HWLRegressor().fit(dataset.select(known)).predict(dataset.select(new))
    return row | {"HWLRegressor": root_mean_squared_error(dataset.targets[new], predicted)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.networks", description=__doc__)
    parser.add_argument("task", choices=["hypergraphs", "molecules"])
    parser.add_argument("--only", nargs="+", help="datasets")
    parser.add_argument("--columns", nargs="+", choices=[*PARTS, *GIN_INPUTS])
    parser.add_argument("--development", action="store_true")
    parser.add_argument("--seed", type=int, default=2023)
    parser.add_argument("--output", type=Path, default=RESULTS, help="folder for the JSON")
    arguments = parser.parse_args()
    columns, seed, rows = arguments.columns, arguments.seed, []
    if arguments.task == "hypergraphs":
        title, digits = "Accuracy in %, over 5 folds", 1
        for name in arguments.only or (DEVELOPMENT if arguments.development else EIGHT):
            rows.append(classify(name, columns or list(PARTS), seed))
            print(rows[-1], flush=True)
    else:
        title, digits = "Root mean squared error", 3
        folder = Path(os.environ["HWL_DATA"]).resolve().parent / "molecules"
        for name in arguments.only or sorted(path.stem for path in folder.glob("*.csv")):
            path = folder / f"{name}.csv"
            rows.append(regress(path, columns or list(GIN_INPUTS), seed, arguments.development))
            print(rows[-1], flush=True)
    scores = list(rows[0])[1:]
    rows.append({"dataset": "mean"} | {key: mean(row[key] for row in rows) for key in scores})
    print_table(title, [row | {key: f"{row[key]:.{digits}f}" for key in scores} for row in rows])
    write_json(arguments.output / f"networks-{arguments.task}.json", {"rows": rows})


if __name__ == "__main__":
    main()
