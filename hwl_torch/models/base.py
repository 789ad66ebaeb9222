"""What the classifier and the regressor share: the steps of a fit, prediction, and their file."""

import operator
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
import torch
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.collect import is_pair
from hwl_torch.data.dataset import Dataset
from hwl_torch.engine.backend import Backend
from hwl_torch.engine.steps import Recipe
from hwl_torch.kernel import archive
from hwl_torch.kernel.fitted import HypergraphEstimator
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.options import make_backend
from hwl_torch.kernel.profile import widths_of, with_widths
from hwl_torch.models.smooth import Smooth
from hwl_torch.models.spaces import ExplicitSpace, KernelSpace, Mix, Space
from hwl_torch.support.checks import brief, check_int
from hwl_torch.support.devices import CPU, DeviceLike
from hwl_torch.support.forks import fork_safe
from hwl_torch.support.memory import require_memory
from hwl_torch.support.pickling import opened, stamped
from hwl_torch.support.progress import track

_MAX_CHOOSING = 2000  # hypergraphs on which the mix and the penalty are chosen
_ROWS_AT_ONCE = 2000


class Setting(NamedTuple):
    mix: Mix
    penalty: float


class Model(HypergraphEstimator, ABC):
    _task: str

    def __init__(self, *, device: DeviceLike = "auto", max_gram: int = 8000) -> None:
        self.device = device
        self.max_gram = max_gram

    @abstractmethod
    def _encode(self, y: Any, classes: Sequence[Any] | None) -> tuple[np.ndarray, dict[str, Any]]:
        """The targets as numbers, and the JSON values that turn outputs back into targets."""

    @abstractmethod
    def _choose(self, part: Any, targets: np.ndarray) -> Setting:
        """`part(name)` is that part's Gram matrix."""

    @abstractmethod
    def _solve(self, rows: Any, targets: np.ndarray, penalty: float) -> dict[str, np.ndarray]:
        """The weights for `rows`: a Gram matrix, or sparse features."""

    def _outputs(self, rows: Any) -> np.ndarray:
        return rows @ self._weights["coef"] + self._weights["intercept"]

    def _backend(self, batch: HypergraphBatch) -> Backend:
        return make_backend("auto", self.device, batch.device)

    @fork_safe
    def fit(self, X: Any, y: Any = None) -> Self:
        """`y` may be left out if `X` is a `Dataset`, or pairs of a hypergraph and its target."""
        batch, y, classes = with_targets(X, y)
        (targets, decoding), backend = self._encode(y, classes), self._backend(batch)
        fits = len(batch) <= check_int("max_gram", self.max_gram)
        sample = np.sort(np.random.default_rng(0).permutation(len(batch))[:_MAX_CHOOSING])
        size = len(batch) if fits else len(sample)
        advice = "Lower max_gram, to use explicit features."
        require_memory(4 * 8 * size**2, CPU, f"a model of {size:,} hypergraphs", advice)
        kernels = KernelSpace.fit(batch if fits else batch[sample], backend)

        @cache
        def part(name: str) -> np.ndarray:
            whole = kernels.part(name, backend)
            return whole if len(whole) == len(sample) else whole[np.ix_(sample, sample)]

        setting = self._choose(part, targets[sample])
        space: Space = kernels if fits else kernels.explicit()
        if not fits:
            rows = sp.vstack(
                [space.rows(some, setting.mix, backend) for some in _parts(batch)], "csr"
            )
        elif size == len(sample):
            rows = mixed(part, setting.mix)
        else:
            rows = kernels.rows(None, setting.mix, backend)
        weights = self._solve(rows, targets, setting.penalty)
        facts = {"mix": dict(setting.mix), "penalty": setting.penalty, "widths": widths_of(batch)}
        self._keep(space, weights, facts | decoding | {"notes": {}})
        return self

    def _keep(self, space: Space, weights: dict[str, np.ndarray], facts: dict[str, Any]) -> None:
        self._space, self._weights, self._facts = space, weights, facts
        solver = "kernel" if isinstance(space, KernelSpace) else "linear"
        self.chosen_ = {**facts["mix"], "penalty": facts["penalty"], "solver": solver}
        self.notes_ = dict(facts["notes"])

    @fork_safe
    def _decide(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "chosen_")
        batch = as_batch(X, "require")
        batch, backend = with_widths(batch, tuple(self._facts["widths"])), self._backend(batch)
        rows = (self._space.rows(part, self._facts["mix"], backend) for part in _parts(batch))
        return np.concatenate(list(map(self._outputs, rows)))

    def save(self, path: str | os.PathLike[str], notes: dict[str, Any] | None = None) -> None:
        """Write the fitted model, atomically, in a format that runs no code when it is loaded.

        `notes` are JSON values, which `load` gives back as `notes_`.
        """
        check_is_fitted(self, "chosen_")
        header, tensors = self._to_plain()
        header["facts"] = self._facts | {"notes": self.notes_ if notes is None else notes}
        archive.write(path, header | {"max_gram": int(self.max_gram)}, tensors, "model")

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Self:
        """Read a model that `save` wrote on any device."""
        return read_model(path, [cls], device)

    def _to_plain(self) -> tuple[dict[str, Any], dict[str, Tensor]]:
        groups = {
            "smooth": self._space.smooth.arrays,
            "space": self._space.arrays,
            "weights": self._weights,
        }
        tensors = {
            f"{g}/{name}": torch.from_numpy(array)
            for g, part in groups.items()
            for name, array in part.items()
        }
        layouts = {}
        for base, index in self._space.indexes.items():
            layouts[base], part = index.to_plain()
            tensors |= {f"{base}/{name}": tensor for name, tensor in part.items()}
        return {"task": self._task, "facts": self._facts, "indexes": layouts}, tensors

    def _from_plain(self, header: dict[str, Any], tensors: dict[str, Tensor]) -> None:
        def group(prefix: str) -> dict[str, Tensor]:
            return {
                k.partition("/")[2]: v.cpu()
                for k, v in tensors.items()
                if k.startswith(f"{prefix}/")
            }

        smooth, arrays, weights = (
            {k: v.numpy() for k, v in group(g).items()} for g in ("smooth", "space", "weights")
        )
        indexes = {
            base: Index.from_plain(layout, group(base), Recipe(base))
            for base, layout in header["indexes"].items()
        }
        kind = KernelSpace if indexes else ExplicitSpace
        self._keep(kind(Smooth(smooth), arrays, indexes), weights, header["facts"])

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_space" not in state:
            return stamped(state)
        plain = {
            name: value
            for name, value in state.items()
            if name not in ("_space", "_weights", "_facts")
        }
        return stamped(plain | {"fitted": self._to_plain()})

    def __setstate__(self, state: Any) -> None:
        fields = opened(state)[1]
        if "fitted" in fields:
            self._from_plain(*fields.pop("fitted"))
        super().__setstate__(fields)


def _parts(batch: HypergraphBatch) -> Iterator[HypergraphBatch]:
    if len(batch) <= _ROWS_AT_ONCE:
        return iter([batch])
    starts = track(range(0, len(batch), _ROWS_AT_ONCE), "Features")
    return (batch[start : start + _ROWS_AT_ONCE] for start in starts)


def with_targets(X: Any, y: Any) -> tuple[HypergraphBatch, Any, Sequence[Any] | None]:
    """The batch, its targets, and the names of their columns if a `Dataset` has those."""
    classes = None
    if y is None and isinstance(X, Dataset):
        y, classes = X.targets, X.classes
    elif y is None and isinstance(X, list | tuple) and X and all(map(is_pair, X)):
        y = [target for _, target in X]
    if y is None:
        raise ValueError(
            "there are no targets: the model requires y to be passed, but the target y is None"
        )
    batch = as_batch(X, "require")
    y = y.detach().cpu().numpy() if isinstance(y, Tensor) else y.toarray() if sp.issparse(y) else y
    if not hasattr(y, "__len__") or len(y) != len(batch):
        raise ValueError(f"there are {len(batch)} hypergraphs, but the targets are {brief(y)}")
    if len(batch) == 0:
        raise ValueError("there are no hypergraphs")
    return batch, y, classes


@fork_safe
def read_model(
    path: str | os.PathLike[str], kinds: Sequence[type[Model]], device: DeviceLike
) -> Any:
    header, tensors = archive.read(path, "model")
    kind = next((kind for kind in kinds if kind._task == header.get("task")), None)
    if kind is None:
        raise ValueError(
            f"{path} holds a model to {brief(header.get('task'))}, not a {kinds[0].__name__}"
        )
    try:
        model: Any = kind(device="cpu", max_gram=header["max_gram"])
        model._from_plain(header, tensors)
        model.predict([[]])  # shows that all the parts fit each other
    except (KeyError, TypeError, AttributeError, ValueError, IndexError, RuntimeError) as error:
        raise ValueError(f"{path} is not a valid saved model: {error!r}") from None
    return model.set_params(device=device)


def mixed(part: Any, mix: Mix) -> np.ndarray:
    return reduce(operator.iadd, (weight * part(name) for name, weight in mix.items()))
