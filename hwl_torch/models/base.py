"""A model as a scikit-learn estimator."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

from sklearn.utils.validation import check_is_fitted

from hwl_torch.data.dataset import Dataset
from hwl_torch.io.files.reader import Paths
from hwl_torch.io.prepared import read_prepared
from hwl_torch.kernel.fitted import HypergraphEstimator
from hwl_torch.models import fitting
from hwl_torch.models.plain import saved
from hwl_torch.models.plain.classifier import FittedClassifier
from hwl_torch.models.plain.model import Answers, Asked, FittedModel
from hwl_torch.models.training import Labelled, labelled, own_weights
from hwl_torch.support.checks import check_int
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.forks import fork_safe
from hwl_torch.support.pickling import opened, stamped


class Model(HypergraphEstimator, ABC):
    _task: ClassVar[str]

    def __init__(self, *, device: DeviceLike = "auto", max_gram: int = 8000) -> None:
        self.device = device
        self.max_gram = max_gram

    @abstractmethod
    def _problem(self, data: Labelled) -> fitting.Problem: ...

    def _keep(self, model: FittedModel, notes: dict[str, Any]) -> None:
        self._model, self.chosen_, self.notes_ = model, model.chosen, notes

    def _fitted(self) -> FittedModel:
        check_is_fitted(self, "chosen_")
        return self._model

    def _answers(self, X: Any, **asked: Any) -> Any:
        return self._fitted().answers(X, self.device, Asked(**asked))

    @fork_safe
    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """`y` may be left out if `X` is a `Dataset`, a slice of one, or (hypergraph, target) pairs.

        Those whose target is None or NaN are left out. Only the ratios of `sample_weight` count,
        and it defaults to that of a `Dataset`.
        """
        data = labelled(X, y, own_weights(X, sample_weight))
        self._keep(fitting.fit(self._problem(data), data, self.device, self.max_gram), {})
        return self

    def read(self, path: Paths, **options: Any) -> Dataset:
        """Read and prepare new input as the training `Dataset` was: its columns, egos and so on.

        `options` are those of `hwl_torch.read`, and take the place of the remembered ones.
        """
        return read_prepared(path, self._fitted().reading_for(options), device=self.device)

    def why(self, X: Any, k: int = 3) -> list[list[tuple[Any, float]]]:
        """For each hypergraph, up to `k` training items that weigh most in its answer.

        Each is its name, or else its position in the `X` of `fit`, with its share of all the
        weight that speaks for the answer. The linear solver keeps no training items.
        """
        return self._answers(X, num_reasons=check_int("k", k, 1)).reasons

    def summary(self) -> dict[str, Any]:
        """What `hwl info` prints: what it was trained on, what it chose, and what it can give."""
        return self._fitted().summary()

    def save(self, path: str | os.PathLike[str], notes: dict[str, Any] | None = None) -> None:
        """Write the fitted model, atomically, in a format that runs no code when it is loaded.

        `notes` are JSON values, which `load` gives back as `notes_`.
        """
        model = self._fitted()
        saved.save(
            path, saved.SavedModel(model, self.notes_ if notes is None else notes, self.max_gram)
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Self:
        """Read a model that `save` wrote on any device."""
        return read_model(path, [cls], device)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" in state:
            state["fitted"] = saved.to_plain(state.pop("_model"), {})
        return stamped(state)

    def __setstate__(self, state: Any) -> None:
        fields = opened(state)[1]
        if "fitted" in fields:
            self._keep(saved.from_plain(*fields.pop("fitted")), {})
        super().__setstate__(fields)


def answers_of(model: Model, X: Any, **asked: Any) -> Answers:
    """The library's own way to several answers from one pass."""
    return model._answers(X, **asked)


def read_model(
    path: str | os.PathLike[str], kinds: Sequence[type[Model]], device: DeviceLike
) -> Any:
    by_task = {kind._task: kind for kind in kinds}
    found = saved.load(path, by_task)
    model: Any = by_task[found.model.task](device=device, max_gram=found.max_gram)
    model._keep(found.model, found.notes)
    if isinstance(found.model, FittedClassifier) and (weights := found.model.rule.class_weight):
        model.class_weight = weights if weights == "balanced" else dict(weights)
    return model
