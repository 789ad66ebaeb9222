"""Write a release's fixtures, with that release installed: python -m tests.release.record FOLDER"""

import contextlib
import io
import json
import lzma
import pickle
import pkgutil
import sys
import tempfile
from pathlib import Path

import torch
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import hwl_torch
from hwl_torch import HWLKernel, HWLVectorizer, baselines, cli, read, wl_hash, wl_sequence, wl_test
from hwl_torch.isomorphism import find_copies
from hwl_torch.nn import AddHWLEncoding, HWLConv, HWLEmbedding, HWLKernelLayer, HWLNetwork
from tests.release import inputs
from tests.release.inputs import CLASSES, FITTED, NAMED, QUERIES, TABLE, edge_counts, interface


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.run([*map(str, arguments), "--json"]) == 0
    return json.loads(out.getvalue())


def record_models(folder):
    """They are packed together, since they have much in common, and many weights are zeros."""
    answers, files = {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model")
        for task, (X, y, queries) in inputs.TASKS.items():
            kind = hwl_torch.HWLClassifier if "class" in task else hwl_torch.HWLRegressor
            for solver, max_gram in inputs.SOLVERS.items():
                model, name = kind(max_gram=max_gram).fit(X, y), f"{task}-{solver}"
                answers[name] = inputs.outputs(model, queries) | {"chosen": model.chosen_}
                answers[name] |= inputs.extras(model, queries)
                model.save(path)
                files |= {f"{name}.hwl": path.read_bytes(), f"{name}.pickle": pickle.dumps(model)}
        assert cli.run(["train", str(folder / "table.csv"), "--missing=c", "-o", str(path)]) == 0
        files["trained.hwl"] = path.read_bytes()
        weighted = hwl_torch.HWLClassifier(class_weight={1: 3}).fit(FITTED, CLASSES, range(12))
        weighted.save(path)
        files["weighted.hwl"] = path.read_bytes()
        answers["weighted"] = inputs.outputs(weighted, QUERIES) | inputs.extras(weighted, QUERIES)
        rings = folder / "rings.csv"
        rings.write_text(inputs.RING_TABLE)
        for name, flags in inputs.FLAGS.items():
            printed("train", rings, *flags.split(), "-o", path)
            files[f"{name}-model.hwl"] = path.read_bytes()
            answers[f"{name}-model"] = printed("predict", path, rings, "--probabilities")
            printed("index", rings, *flags.split(), "-o", path)
            files[f"{name}-index.hwl"] = path.read_bytes()
            answers[f"{name}-index"] = printed("search", rings, path, "-k", 2)
    (folder / "models.pickle.xz").write_bytes(lzma.compress(pickle.dumps(files), preset=9))
    return answers


def record_readings(folder):
    """Kernels and models that were fitted in Python, on a dataset that knows how it was read."""
    path = folder / "odd.csv"
    path.write_text(inputs.ODD_TABLE, encoding="cp850")
    dataset = read(path, **inputs.ODD_OPTIONS)
    prepared = dataset.select([0, 1]).individualized(2).egos(1, mark_center=True)
    objects = {
        "reading_kernel": HWLKernel(n_iter=1).fit(prepared.select(slice(4))),
        "reading_model": hwl_torch.HWLClassifier().fit(dataset),
    }
    answers = {name: inputs.read_again(fitted, path) for name, fitted in objects.items()}
    for name, fitted in objects.items():
        fitted.save(folder / f"{name}.hwl")
    return answers, {"reading_kernel": objects["reading_kernel"], "reading_dataset": dataset}


def record_networks(folder):
    answers, objects = {}, {}
    for name, (sample, options, queries) in inputs.NETWORKS.items():
        network = HWLNetwork(sample, 2, width=2, num_layers=1, **options)
        torch.nn.init.normal_(network.kernel_weight)
        network(sample)  # which moves the running means
        torch.save(network.eval().state_dict(), folder / f"{name}.pt")
        answers[name] = network(queries).tolist()
        objects |= {name: network, f"{name}_features": network.precompute(queries)}
    objects["conv"] = conv = HWLConv(2)
    torch.save(conv.state_dict(), folder / "conv.pt")
    answers["conv"] = [rows.tolist() for rows in conv(inputs.NETWORKS["network"][2])]
    objects["transform"] = AddHWLEncoding(("walk", "profile", "colors"), steps=3)
    answers["transform"] = objects["transform"](hwl_torch.io.to_pyg(inputs.RINGS[:1]))[
        0
    ].hwl.tolist()
    return answers, objects


def main(folder):
    modules = pkgutil.walk_packages(hwl_torch.__path__, "hwl_torch.")
    answers = interface() | {"modules": [m.name for m in modules if "._" not in m.name]}

    kernels = {name: getattr(baselines, name)() for name in baselines.__all__}
    kernels["HWLKernel"] = HWLKernel("hyperedge", n_iter=2, match="min", level_weights=[1, 2, 0.5])
    kernels["chunked"] = HWLKernel(n_iter=2, memory_budget=4000, unseen="drop")
    for name, kernel in kernels.items():
        kernel.fit(FITTED).save(folder / f"{name}.hwl")
        answers[name] = kernel.transform(QUERIES).tolist()

    (folder / "table.csv").write_text(TABLE)
    assert cli.run(["index", str(folder / "table.csv"), "-o", str(folder / "index.hwl")]) == 0
    answers["index"] = HWLKernel().fit_transform(read(folder / "table.csv")).tolist()

    answers |= record_models(folder)
    for name, dataset in inputs.WRITTEN.items():
        hwl_torch.write(dataset, folder / name)

    torch.manual_seed(0)
    layers = {
        "embedding": HWLEmbedding(2, n_iter=2, n_features=16),
        "kernel_layer": HWLKernelLayer(FITTED[:4], n_iter=2, whiten=True),
    }
    for name, layer in layers.items():
        torch.nn.init.normal_(next(layer.parameters()))
        torch.save(layer.state_dict(), folder / f"{name}.pt")
        answers[name] = layer(QUERIES).tolist()

    objects = {
        "pipeline": make_pipeline(HWLKernel(n_iter=2), SVC(kernel="precomputed")),
        "vectorizer": HWLVectorizer(n_iter=2),
        "hashed": HWLVectorizer(n_features=32),
        "custom": HWLKernel(edge_counts, n_iter=1, normalize=False),
        "profile": hwl_torch.HWLProfile(),
    }
    for value in objects.values():
        value.fit(FITTED, CLASSES)
    answers["pipeline"] = objects["pipeline"].decision_function(QUERIES).tolist()
    for name in ("custom", "profile"):
        answers[name] = objects[name].transform(QUERIES).tolist()
    for name in ("vectorizer", "hashed"):
        answers[name] = objects[name].transform(QUERIES).toarray().tolist()
    answers["fingerprints"] = wl_hash(FITTED)
    answers["colors"] = wl_sequence(FITTED, 2)[-1].vertex_colors.tolist()
    answers["canonical"] = hwl_torch.canonical_hash([FITTED, *inputs.RINGS])
    individualized = FITTED.individualized(2)
    answers["individualized"] = [repr((h.vertex_labels, h.edge_labels)) for h in individualized]
    (folder / "molecules.smi").write_text("C[C@H](N)O a\nOCC b\nCCO c\n")
    objects["molecules"] = read(folder / "molecules.smi")
    answers["molecules"] = hwl_torch.canonical_hash(objects["molecules"])
    answers["left_out"] = find_copies({"a": objects["molecules"]}).left_out
    objects |= kernels | layers
    objects |= {
        "unfitted": HWLKernel(n_iter=1),
        "hypergraph": NAMED,
        "batch": FITTED,
        "dataset": read(folder / "table.csv"),
        "level": wl_sequence(FITTED, 2)[-1],
        "result": wl_test([[0, 1]], [[0]]),
        "embedding_features": layers["embedding"].precompute(QUERIES),
        "kernel_layer_features": layers["kernel_layer"].precompute(QUERIES),
    }
    for more_answers, more_objects in record_readings(folder), record_networks(folder):
        answers |= more_answers
        objects |= more_objects
    (folder / "objects.pickle").write_bytes(
        pickle.dumps({name: pickle.dumps(value) for name, value in objects.items()})
    )
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in answers.items())
    (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
