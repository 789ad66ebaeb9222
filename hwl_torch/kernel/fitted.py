"""What the estimators that keep a refined collection share."""

import inspect
from dataclasses import fields
from typing import Any, ClassVar

import torch
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError

from hwl_torch.data.dataset import Dataset
from hwl_torch.data.reading import Reading, stored_reading
from hwl_torch.io.files.reader import Paths
from hwl_torch.io.objects.dataframe import is_frame
from hwl_torch.io.prepared import read_prepared
from hwl_torch.kernel.options import MACHINE_OPTIONS
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.support.devices import CPU
from hwl_torch.support.pickling import opened, stamped

# Options that may change between fit and transform.
_LATE_OPTIONS = ("level_weights", "match", "normalize", "unseen", "dtype", "per_vertex")


class HypergraphEstimator(BaseEstimator):
    """A scikit-learn estimator whose `X` is hypergraphs."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags


class IndexedTransformer(TransformerMixin, HypergraphEstimator):
    _plain_class: ClassVar[Any]  # a dataclass of the same options, which does the work

    def _plain(self, **changes: Any) -> Any:
        names = (each.name for each in fields(self._plain_class))
        return self._plain_class(**{name: changes.get(name, getattr(self, name)) for name in names})

    def _keep(self, fitted: FittedSet) -> None:
        others = MACHINE_OPTIONS + _LATE_OPTIONS
        options = {k: v for k, v in vars(self._plain()).items() if k not in others}
        self._fitted_set, self._fitted_options = fitted, options
        self.n_samples_fit_ = len(fitted)

    def _fitted(self) -> FittedSet:
        if "_fitted_set" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first")
        for name, value in self._fitted_options.items():
            if getattr(self, name) != value:
                raise ValueError(f"{name} has changed since fit: call fit again")
        return self._fitted_set

    def _reading(self) -> Reading:
        return self._fitted().reading

    def read(self, path: Paths, **options: Any) -> Dataset:
        """Read new input in the way that the fitted `Dataset` was read and prepared.

        Parameters
        ----------
        path : str, path-like, a list of them, or a DataFrame
            The input, as for `hwl_torch.read`. The methods for queries also take a frame itself.
        **options : dict
            Options of `hwl_torch.read`, which take the place of the remembered ones.

        Returns
        -------
        Dataset
            Ready for `transform`.
        """
        reading, plain = self._reading().for_new_input(options, needs_labels=False), self._plain()
        machine = {"device": plain.device, "memory_budget": plain.memory_budget}
        return read_prepared(path, reading, "keep", **machine)

    def _new(self, X: Any) -> Any:
        """A frame is read as the fitted data was."""
        return self.read(X, targets=False) if is_frame(X) else X

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if (fitted := state.pop("_fitted_set", None)) is not None:
            state["fitted"] = {
                "options": state.pop("_fitted_options"),
                "home": str(fitted.home),
                "index": fitted.index.to_plain(),
                "reading": fitted.reading.to_json(),
                "names": fitted.names,
                "classes": fitted.class_names(),
            }
        return stamped(state)

    def __setstate__(self, state: Any) -> None:
        version, stored = opened(state)
        fitted = stored.pop("fitted", None)
        if version == 0 and "_index" in stored:
            fitted = {
                "options": stored.pop("_fitted_options"),
                "index": stored.pop("_index").to_plain(),
            }
        # An option that is newer than the pickle has its default.
        defaults = inspect.signature(type(self)).parameters.values()
        super().__setstate__(
            {p.name: p.default for p in defaults if p.default is not p.empty} | stored
        )
        if fitted is not None:
            notes = stored.get("notes_", {})
            self._fitted_options = fitted["options"]
            self._fitted_set = FittedSet(
                self._plain(**fitted["options"]).restore(fitted["index"]),
                _if_usable(torch.device(fitted.get("home", CPU))),
                stored_reading(fitted, notes),
                fitted.get("names") or notes.get("names"),
                fitted.get("classes"),
            )


def _if_usable(device: torch.device) -> torch.device:
    """A pickle has to open on a machine without the device of its fit."""
    here = device.type == "cuda" and (device.index or 0) < torch.cuda.device_count()
    return device if here else CPU


def plain_of(estimator: Any) -> Any:
    """The library's own way to the plain object beneath an estimator."""
    return estimator._plain()
