"""A machine with one output, evaluated on the CPU without its kernel matrix.

A WL part adds up, over the colors, the lesser of two counts. So the training items' weights can be
summed beforehand for each color and count, and a new hypergraph only looks up its own.
"""

from typing import NamedTuple, Self

import numpy as np
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Counts
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.models.plain.dense import gaussian_sums
from hwl_torch.models.plain.spaces import KernelSpace, Mix

_GAUSSIAN, _COUNTED = ("smooth", "attributes"), ("exact", "local")


class _ColorWeights(NamedTuple):
    start: np.ndarray  # of each color in `values`
    most: np.ndarray  # its highest count, past which the value stays
    values: np.ndarray  # for the counts 0 to `most` of each color
    shifts: np.ndarray  # (levels that count, 1): where their colors begin

    @classmethod
    def of(cls, counts: Counts, weights: np.ndarray, depth: int) -> Self:
        """With a weight for each row. Levels past `depth` count for nothing."""
        sizes, row, times = _entries(counts)
        column = np.repeat(np.arange(len(sizes)), sizes)
        most = np.zeros(len(sizes), times.dtype)
        np.maximum.at(most, column, times)
        start = np.cumsum(most + 1) - (most + 1)
        owner = np.repeat(np.arange(len(sizes)), most + 1)

        def running_sums(values: np.ndarray) -> np.ndarray:
            """Within each color, of the values before."""
            before = np.cumsum(values) - values
            return before - before[start][owner]

        # One more of a color gains the weights of the rows that have more than that.
        exactly = np.bincount(start[column] + times, weights[row], len(owner))
        gains = np.bincount(owner, exactly)[owner] - running_sums(exactly) - exactly
        most[counts.level_ptr[depth + 1] :] = 0
        values = np.append(running_sums(gains), 0)  # so that the first is 0, even with no colors
        return cls(start, most, values, np.array(counts.level_ptr)[: depth + 1, None])

    def sums(self, counts: Counts, shared: tuple[Tensor, Tensor]) -> np.ndarray:
        """For each row. `shared` pairs its columns with our colors."""
        (sizes, row, times), (theirs, ours) = _entries(counts), map(Tensor.numpy, shared)
        start, most = np.zeros((2, len(sizes)), np.int64)
        start[theirs], most[theirs] = self.start[ours], self.most[ours]
        values = self.values.take(start.repeat(sizes) + np.minimum(times, most.repeat(sizes)))
        return np.bincount(row, values, counts.num_rows)

    def sum_of_items(self, colors: np.ndarray) -> float:
        """For one hypergraph, from our color of each of its items at each level, or -1."""
        known = (colors + self.shifts)[colors >= 0]
        known.sort()
        times = known.searchsorted(known, "right") - known.searchsorted(known)
        values = self.values[self.start[known] + np.minimum(times, self.most[known])]
        return (values / times).sum()  # each of a color's items has an equal share


def _entries(counts: Counts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How many each column has, and their rows and counts."""
    ptr, row, times = map(Tensor.numpy, counts.holders.tensors())
    return ptr[1:] - ptr[:-1], row, times


def _norms(space: KernelSpace, component: str, base: str, backend: Backend) -> np.ndarray:
    return np.sqrt(np.maximum(space.self_similarity(component, base, backend).numpy(), 1))


class Primal:
    """`space.matrix(mix, backend, query) @ coef`, but for rounding."""

    def __init__(self, space: KernelSpace, mix: Mix, coef: np.ndarray, backend: Backend) -> None:
        self._space, self._mix, self._coef = space, mix, coef
        self._weights: dict[tuple[str, str], _ColorWeights] = {}
        space.indexes = {base: each.placed(backend.device) for base, each in space.indexes.items()}
        for name, weight in mix.items():
            for base in (bases := space.bases(name)):
                weights = coef * (weight / len(bases)) / _norms(space, name, base, backend)
                counts, depth = space.indexes[base].counts, space.smooth.constants.depths[name]
                self._weights[name, base] = _ColorWeights.of(counts, weights, depth)

    @staticmethod
    def suits(space: KernelSpace, mix: Mix, backend: Backend) -> bool:
        is_known = mix.keys() <= {*_GAUSSIAN, *_COUNTED} and not space.smooth.constants.tanimoto
        return is_known and backend.device.type == "cpu"

    def outputs(self, query: KernelSpace, backend: Backend) -> np.ndarray:
        space, total = self._space, np.zeros(len(query))
        for (name, base), weights in self._weights.items():
            sums = weights.sums(query.indexes[base].counts, space.shared(base, query, backend))
            total += sums / _norms(query, name, base, backend)
        return total + self._gaussian_sums(query, backend)

    def output_of_one(self, batch: HypergraphBatch, backend: Backend) -> np.ndarray | None:
        """The same for a batch of one, in half the steps. None if the back end cannot."""
        space, total = self._space, 0.0
        if (found := space.find_items(batch, backend)) is None:
            return None
        for (_, base), weights in self._weights.items():
            colors = np.array(found[Recipe(base).counted][: len(weights.shifts)])
            # Against itself, each item counts once at each level.
            total += weights.sum_of_items(colors) / max(colors.size, 1) ** 0.5
        query = KernelSpace(space.smooth, space.smooth.transform(batch, backend), {})
        return total + self._gaussian_sums(query, backend)

    def _gaussian_sums(self, query: KernelSpace, backend: Backend) -> np.ndarray:
        total = np.zeros(len(query))
        for name, weight in self._mix.items():
            for pair in (pairs := self._space.pairs(name, query, backend)):
                total += gaussian_sums(*pair, self._coef) * (weight / len(pairs))
        return total
