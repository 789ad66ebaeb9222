"""Train `HWLNetwork` in a plain loop, beside its convolutions alone and `HWLClassifier`.

python examples/hypergraph_network.py             # generated data
python examples/hypergraph_network.py RHG-10      # a dataset's name, or a file
"""

import argparse
import os

import torch

from hwl_torch import HWLClassifier, generators, load_dataset, read
from hwl_torch.nn import HWLNetwork

CONVOLUTIONS_ALONE = {"profile": False, "steps": 0, "num_landmarks": 0}


def network_accuracy(train, test, epochs, device, **options):
    network = HWLNetwork(train, len(train.classes), **options).to(device)
    inputs = network.precompute(train).to(device)  # once, and not in each epoch
    y = torch.from_numpy(train.class_indices).to(device)

    num_batches = -(-len(train) // 64)
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, epochs * num_batches)
    for _ in range(epochs):
        for rows in torch.randperm(len(train)).tensor_split(num_batches):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(network(inputs[rows]), y[rows]).backward()
            optimizer.step()
            schedule.step()

    with torch.no_grad():
        predicted = network.eval()(test).argmax(1)
    return (predicted.cpu().numpy() == test.class_indices).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("dataset", nargs="?", help="a name or a file; generated if left out")
    parser.add_argument("--epochs", type=int, default=15)
    parser.add_argument("--device", default="cuda" if torch.cuda.is_available() else "cpu")
    arguments = parser.parse_args()
    if arguments.dataset is None:
        dataset = generators.rhg()
    elif os.path.exists(arguments.dataset):
        dataset = read(arguments.dataset)
    else:
        dataset = load_dataset(arguments.dataset)
    if dataset.classes is None or dataset.targets.ndim > 1:
        parser.error("this example needs one class for each hypergraph")

    torch.manual_seed(0)
    test, train = map(
        dataset.select, torch.randperm(len(dataset)).tensor_split([len(dataset) // 5])
    )
    run = train, test, arguments.epochs, arguments.device
    print(f"convolutions alone  {network_accuracy(*run, **CONVOLUTIONS_ALONE):.1%}")
    print(f"HWLNetwork          {network_accuracy(*run):.1%}")
    print(f"HWLClassifier       {HWLClassifier().fit(train).score(test):.1%}")


if __name__ == "__main__":
    main()
