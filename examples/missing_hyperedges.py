"""Predict missing hyperedges from the surroundings of each candidate.

    python examples/missing_hyperedges.py [FILE]      # one hypergraph; by default a generated one

Some hyperedges are hidden, and each gets a false twin with half of its members replaced. Models
learn on one half of those candidates, and are scored on the other. All see only the hyperedges that
were not hidden. The baseline learns from how often the members have met, and from their degrees.
"""

import argparse

import numpy as np
import scipy.sparse as sp
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score

from hwl_torch import HWLClassifier, Hypergraph, HypergraphBatch, read

MOST_HIDDEN = 600


def generated(rng: np.random.Generator) -> list[tuple[int, ...]]:
    """Teams, whose members sit near each other on a ring."""
    seats = rng.integers(600, size=1500)
    teams = ((seat + rng.choice(12, rng.integers(2, 6), replace=False)) % 600 for seat in seats)
    return [tuple(sorted(team.tolist())) for team in teams]


def false_twin(edge, popular: np.ndarray, real: set, rng: np.random.Generator) -> tuple[int, ...]:
    """The new members are drawn by degree, so that popularity does not give them away."""
    while True:
        kept = rng.choice(edge, (len(edge) + 1) // 2, replace=False).tolist()
        twin = tuple(sorted({*kept, *rng.choice(popular, len(edge) // 2).tolist()}))
        if len(twin) == len(edge) and twin not in real:
            return twin


def counts_of_pairs(seen: HypergraphBatch, candidates: list) -> np.ndarray:
    shape = seen.num_vertices, seen.num_edges
    incidence = sp.csr_matrix((np.ones(seen.num_incidences), tuple(seen.hyperedge_index)), shape)
    rows = []
    for members in map(list, candidates):
        partners = incidence[members] @ incidence.T
        pairs, met = np.triu_indices(len(members), 1), partners[:, members].toarray()
        common = ((partners > 0).astype(int) @ (partners > 0).T).toarray()
        figures = met[pairs], common[pairs], met.diagonal()
        rows.append([f(values) for values in figures for f in (np.min, np.mean, np.max, len)])
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?")
    path, rng = parser.parse_args().file, np.random.default_rng(0)
    if path is None:
        edges = generated(rng)
    else:
        whole = read(path).hypergraphs[0]
        number = {vertex: i for i, vertex in enumerate(whole.vertices)}
        edges = [tuple(sorted(map(number.get, edge))) for edge in whole.edges]
    edges = list(dict.fromkeys(edge for edge in edges if len(edge) > 1))
    edges = [edges[i] for i in rng.permutation(len(edges))]
    size, popular = min(len(edges) // 5, MOST_HIDDEN), np.concatenate(edges)
    seen = HypergraphBatch.from_list([Hypergraph(edges[size:], int(popular.max()) + 1)])
    real = set(edges)
    candidates = [c for e in edges[:size] for c in (e, false_twin(e, popular, real, rng))]
    is_real, half = np.tile([1, 0], size), size // 2 * 2

    egos = seen.egos(centers=candidates, mark_center=True)
    ours = HWLClassifier().fit(egos[:half], is_real[:half]).predict_proba(egos[half:])[:, 1]
    counts = counts_of_pairs(seen, candidates)
    forest = RandomForestClassifier(min_samples_leaf=5, random_state=0)
    theirs = forest.fit(counts[:half], is_real[:half]).predict_proba(counts[half:])[:, 1]
    for name, scores in ("egos", ours), ("counts of pairs", theirs), ("both", ours + theirs):
        print(f"{name}: ROC-AUC {roc_auc_score(is_real[half:], scores):.3f}")


if __name__ == "__main__":
    main()
