"""A model as a scikit-learn estimator."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import Any, ClassVar, Self

from sklearn.utils.validation import check_is_fitted

from hwl_torch.data.dataset import Dataset
from hwl_torch.data.types import Hypergraphs
from hwl_torch.io.files.reader import Paths
from hwl_torch.io.objects.dataframe import is_frame
from hwl_torch.io.prepared import read_prepared
from hwl_torch.kernel.fitted import HypergraphEstimator
from hwl_torch.models import fitting
from hwl_torch.models.plain import saved
from hwl_torch.models.plain.classifier import FittedClassifier
from hwl_torch.models.plain.model import Answers, Asked, FittedModel
from hwl_torch.models.solving import Problem
from hwl_torch.models.training import Labelled, labelled, own_weights
from hwl_torch.support.checks import check_int
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.pickling import opened, stamped
from hwl_torch.support.progress import showing_progress

_LONG_FIT = 8000  # hypergraphs, past which a fit shows its progress on a terminal


class Model(HypergraphEstimator, ABC):
    _task: ClassVar[str]

    def __init__(self, *, device: DeviceLike = "auto", max_gram: int = 8000) -> None:
        self.device = device
        self.max_gram = max_gram

    @abstractmethod
    def _problem(self, data: Labelled) -> Problem: ...

    def _keep(self, model: FittedModel, notes: dict[str, Any]) -> None:
        self._model, self.chosen_, self.notes_ = model, model.chosen, notes

    def _fitted(self) -> FittedModel:
        if "chosen_" not in vars(self):  # or this check is a good part of one prediction
            check_is_fitted(self, "chosen_")
        return self._model

    def _answers(self, X: Any, **asked: Any) -> Any:
        X = self.read(X, targets=False) if is_frame(X) else X
        return self._fitted().answers(X, self.device, Asked(**asked))

    def fit(
        self,
        X: Hypergraphs,
        y: Iterable[Any] | None = None,
        sample_weight: Iterable[Any] | None = None,
    ) -> Self:
        """Train the model.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : array-like of shape (len(X),) or (len(X), k), optional
            The targets. Leave it out if `X` is a `Dataset`, a slice of one, or (hypergraph, target)
            pairs. Classes are numbers or strings. Several classes to a hypergraph are sets, or a
            0/1 matrix with NaN where one is not known. Items whose target is None or NaN are left
            out.
        sample_weight : array-like of shape (len(X),), optional
            How much each item counts. Only the ratios matter. By default, the weights of a
            `Dataset`.

        Returns
        -------
        self
            The fitted model.
        """
        data = labelled(X, y, own_weights(X, sample_weight))
        with showing_progress() if len(data.dataset) > _LONG_FIT else nullcontext():
            self._keep(fitting.fit(self._problem(data), data, self.device, self.max_gram), {})
        return self

    def read(self, path: Paths, **options: Any) -> Dataset:
        """Read new input in the way that the training `Dataset` was read and prepared.

        Parameters
        ----------
        path : str, path-like, a list of them, or a DataFrame
            The input, as for `hwl_torch.read`. The methods that predict also take a frame itself.
        **options : dict
            Options of `hwl_torch.read`, which take the place of the remembered ones.

        Returns
        -------
        Dataset
            Ready for `predict`.
        """
        return read_prepared(path, self._fitted().reading_for(options), device=self.device)

    def why(self, X: Hypergraphs, k: int = 3) -> list[list[tuple[Any, float]]]:
        """Find the training items that weigh most in each prediction.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        k : int, default=3
            The most items to list for each hypergraph.

        Returns
        -------
        list of lists of (name, float)
            For each hypergraph, training items with their shares of all the weight in favor of its
            prediction. An item with no name is given by its position in the `X` of `fit`. Copies
            count together, as the first of them.

        Raises
        ------
        ValueError
            If it used the linear solver, for over 150,000 items, which keeps none of them.
        """
        return self._answers(X, num_reasons=check_int("k", k, 1)).reasons

    def summary(self) -> dict[str, Any]:
        """Describe the fitted model, as ``hwl info`` does.

        Returns
        -------
        dict
            What it was trained on, what it chose, and which answers it can give.
        """
        return self._fitted().summary()

    def save(self, path: str | os.PathLike[str], notes: dict[str, Any] | None = None) -> None:
        """Save the fitted model, in a file that runs no code when it is loaded.

        Parameters
        ----------
        path : str or path-like
            The file. It is replaced only once it is complete.
        notes : dict, optional
            JSON values to keep with it. After `load` they are in ``notes_``.
        """
        model = self._fitted()
        saved.save(
            path, saved.SavedModel(model, self.notes_ if notes is None else notes, self.max_gram)
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Self:
        """Load a model that `save` wrote, on any device.

        Parameters
        ----------
        path : str or path-like
            The file.
        device : str or torch.device, default="auto"
            Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

        Returns
        -------
        self
            The fitted model.

        Raises
        ------
        ValueError
            If the file is damaged, is from a newer version, or holds another kind of model.
        """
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
