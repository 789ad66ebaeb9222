"""What the classifier and the regressor share: the steps of a fit, and of a prediction."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
import torch
from sklearn.utils.validation import check_is_fitted

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.dataset import Dataset
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.kernel import archive
from hwl_torch.kernel.fitted import HypergraphEstimator
from hwl_torch.kernel.options import make_backend
from hwl_torch.models import constants, stored, svm
from hwl_torch.models.inputs import checked_inputs, note_inputs
from hwl_torch.models.machines import Arrays
from hwl_torch.models.smooth import Smooth
from hwl_torch.models.spaces import KernelSpace, Mix, Space
from hwl_torch.models.training import labelled
from hwl_torch.support.checks import brief, check_int
from hwl_torch.support.devices import CPU, DeviceLike
from hwl_torch.support.forks import fork_safe
from hwl_torch.support.memory import require_memory
from hwl_torch.support.pickling import opened, stamped
from hwl_torch.support.progress import track

_MAX_CHOOSING = 2000  # hypergraphs on which the mix and the penalty are chosen
_ROWS_AT_ONCE = 2000


class Task(NamedTuple):
    """The targets as numbers, and how much each hypergraph counts."""

    targets: np.ndarray
    weights: np.ndarray
    facts: dict[str, Any]  # the JSON values that turn outputs back into targets

    def of(self, rows: Any) -> "Task":
        return Task(self.targets[rows], self.weights[rows], self.facts)


class Setting(NamedTuple):
    mix: Mix
    penalty: float
    learned: Arrays  # from the held-out outputs that the choice rests on


class Model(HypergraphEstimator, ABC):
    _task: str
    _mixes: Sequence[Mix]
    _constants: dict[str, Any]  # in which this task differs from the usual

    def __init__(self, *, device: DeviceLike = "auto", max_gram: int = 8000) -> None:
        self.device = device
        self.max_gram = max_gram

    @abstractmethod
    def _encode(self, y: Any, classes: Sequence[Any] | None, weights: np.ndarray) -> Task: ...

    @abstractmethod
    def _choose(self, mixes: list[Mix], matrix: Callable[[Mix], np.ndarray], task: Task) -> Setting:
        """`matrix(mix)` is a new Gram matrix."""

    @abstractmethod
    def _solve(self, rows: Any, task: Task, penalty: float) -> Arrays:
        """The weights for `rows`: a Gram matrix, or sparse features."""

    @abstractmethod
    def _learn_held_out(
        self, rows: Any, splits: list[svm.Split], task: Task, penalty: float
    ) -> Arrays:
        """What `Setting.learned` is for the kernel solver, but for sparse features."""

    @abstractmethod
    def _influence(self, rows: np.ndarray, backend: Backend) -> np.ndarray:
        """How much each training item weighs in the answer of each row of kernel values."""

    def _backend(self, batch: HypergraphBatch) -> Backend:
        return make_backend("auto", self.device, batch.device)

    @fork_safe
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """`y` may be left out if `X` is a `Dataset`, or pairs of a hypergraph and its target.

        Those whose target is None or NaN are left out. Only the ratios of `sample_weight` count.
        """
        batch, y, classes, weights, places = labelled(X, y, sample_weight)
        task, backend = self._encode(y, classes, weights), self._backend(batch)
        batch, inputs = note_inputs(batch)
        fits = len(batch) <= check_int("max_gram", self.max_gram)
        sample = np.sort(np.random.default_rng(0).permutation(len(batch))[:_MAX_CHOOSING])
        size = len(batch) if fits else len(sample)
        advice = "Lower max_gram, to use explicit features."
        require_memory(4 * 8 * size**2, CPU, f"a model of {size:,} hypergraphs", advice)

        known = batch if fits else batch[sample]
        smooth, blocks = Smooth.fit(known, constants.current(**self._constants), backend)

        def space_of(rows: np.ndarray, parts: Any, purpose: Any) -> KernelSpace:
            some = {name: b if name == "size" else b[rows] for name, b in blocks.items()}
            return KernelSpace.of(smooth, some, known[rows], parts, backend, purpose)

        mixes = [mix for mix in self._mixes if "attributes" in blocks or "attributes" not in mix]
        choosing = space_of(sample if fits else np.arange(size), set().union(*mixes), "gram")
        blocks |= {name: value for name, value in choosing.arrays.items() if name == "size"}
        part = cache(lambda name: choosing.matrix({name: 1}, backend).cpu())

        def mixed(mix: Mix) -> np.ndarray:
            (name, weight), *others = mix.items()
            total = part(name) * weight
            for name, weight in others:
                total.add_(part(name), alpha=weight)
            return total.double().numpy()

        mix, penalty, learned = self._choose(mixes, mixed, task.of(sample))
        space: Space
        if fits:
            if size == len(sample):
                matrix = mixed(mix)
            else:
                matrix = (
                    space_of(np.arange(size), mix, "gram")
                    .matrix(mix, backend)
                    .cpu()
                    .double()
                    .numpy()
                )
            solved, used = self._support(self._solve(matrix, task, penalty))
            space, solved["places"] = space_of(used, mix, "keep"), places[used]
            names = X.names if isinstance(X, Dataset) else None
            inputs["names"] = names and [names[i] for i in places[used].tolist()]
        else:
            space = choosing.explicit(mix, backend)
            rows = sp.vstack([space.rows(some, mix, backend) for some in _parts(batch)], "csr")
            # As many folds as it takes to hold out as many as were chosen on.
            splits = svm.folds(self._strata(task), 0, stratify=True)
            splits = splits[: -(-svm.NUM_FOLDS * len(sample) // len(batch))]
            learned = self._learn_held_out(rows, splits, task, penalty)
            solved = self._solve(rows, task, penalty)
        facts = {"mix": dict(mix), "penalty": penalty, "hypergraphs": len(batch), "notes": {}}
        self._keep(space, solved | learned, facts | inputs | task.facts)
        return self

    def _strata(self, task: Task) -> np.ndarray:
        return np.zeros(len(task.targets))

    def _support(self, solved: Arrays) -> tuple[Arrays, np.ndarray]:
        """The weights of the training items that a prediction needs, and which those are."""
        return solved, np.arange(len(solved["coef"]))

    def _keep(self, space: Space, weights: Arrays, facts: dict[str, Any]) -> None:
        self._space, self._weights, self._facts = space, weights, facts
        self._derived: dict[Any, Any] = {}  # from those, when it is first needed
        solver = "kernel" if isinstance(space, KernelSpace) else "linear"
        self.chosen_ = {**facts["mix"], "penalty": facts["penalty"], "solver": solver}
        self.notes_ = dict(facts["notes"])

    @fork_safe
    def _in_parts(
        self, X: Any, answer: Callable[[HypergraphBatch, Backend], np.ndarray]
    ) -> np.ndarray:
        check_is_fitted(self, "chosen_")
        batch = checked_inputs(as_batch(X, "require"), self._facts, self._space, self._derived)
        backend = self._backend(batch)
        return np.concatenate([answer(part, backend) for part in _parts(batch)])

    def _decide(self, X: Any, outputs: Callable[[Any], np.ndarray]) -> np.ndarray:
        return self._in_parts(
            X, lambda part, backend: outputs(self._space.rows(part, self._facts["mix"], backend))
        )

    def _needs(self, weights: str, what: str) -> None:
        check_is_fitted(self, "chosen_")
        if weights not in self._weights:
            raise ValueError(
                f"this model was saved in format 1, which holds nothing to give {what} from: "
                "train it again"
            )

    def why(self, X: Any, k: int = 3) -> list[list[tuple[Any, float]]]:
        """For each hypergraph, up to `k` training items that weigh most in its answer.

        Each is its name, or else its position in the `X` of `fit`, with its share of all the
        weight that speaks for the answer. The linear solver keeps no training items.
        """
        check_is_fitted(self, "chosen_")
        if not isinstance(space := self._space, KernelSpace):
            raise ValueError(
                "the linear solver keeps no training items: raise max_gram to have them"
            )
        k = min(check_int("k", k, 1), len(space))

        def heaviest(part: HypergraphBatch, backend: Backend) -> np.ndarray:
            rows = space.rows(part, self._facts["mix"], backend)
            weights = self._influence(rows, backend).clip(min=0)
            order = np.argsort(-weights, axis=1, kind="stable")[:, :k]
            shares = np.take_along_axis(weights, order, 1) / weights.sum(1, keepdims=True).clip(
                1e-300
            )
            return np.stack([order, shares], axis=2)

        places = self._weights.get("places", np.arange(len(space)))
        names = self._facts.get("names") or places.tolist()
        found = self._in_parts(X, heaviest).tolist()
        return [[(names[int(i)], share) for i, share in row if share > 0] for row in found]

    def summary(self) -> dict[str, Any]:
        """What `hwl info` prints: what it was trained on, what it chose, and what it can give."""
        check_is_fitted(self, "chosen_")
        facts, is_kernel = self._facts, isinstance(self._space, KernelSpace)
        can = {
            "probabilities": "slope" in self._weights,
            "intervals": self._task == "regress" and (is_kernel or "errors" in self._weights),
            "why": is_kernel,
        }
        return {
            "task": self._task,
            "hypergraphs": facts.get("hypergraphs"),
            "classes": facts.get("classes"),
            "chosen": self.chosen_,
            "attribute_widths": list(facts["widths"]),
            "attribute_names": facts.get("attribute_names", [None, None]),
            "labels": facts.get("labels"),
            "gives": [name for name, does in can.items() if does],
        }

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

    def _to_plain(self) -> tuple[dict[str, Any], dict[str, torch.Tensor]]:
        header, tensors = stored.to_plain(self._space, self._weights)
        return header | {"task": self._task, "facts": self._facts}, tensors

    def _from_plain(self, header: dict[str, Any], tensors: dict[str, torch.Tensor]) -> None:
        self._keep(*stored.from_plain(header, tensors), header["facts"])

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_space" not in state:
            return stamped(state)
        for name in ("_space", "_weights", "_facts", "_derived"):
            del state[name]
        return stamped(state | {"fitted": self._to_plain()})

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
        if weights := header["facts"].get("class_weight"):
            model.class_weight = weights if weights == "balanced" else dict(weights)
        model.predict([[]])  # shows that all the parts fit each other
    except (KeyError, TypeError, AttributeError, ValueError, IndexError, RuntimeError) as error:
        raise ValueError(f"{path} is not a valid saved model: {error!r}") from None
    return model.set_params(device=device)
