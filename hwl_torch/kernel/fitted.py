"""What the estimators that keep a refined collection share."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import torch
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError

from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.kernel.index import Index
from hwl_torch.support.devices import CPU
from hwl_torch.support.pickling import opened, stamped

# Options that say where and how fast, never what. A saved kernel does not keep them.
MACHINE_OPTIONS = ("device", "backend", "memory_budget")
# Options that may change between fit and transform.
_LATE_OPTIONS = ("level_weights", "match", "normalize", "unseen", "dtype", "per_vertex")


class HypergraphEstimator(BaseEstimator):
    """A scikit-learn estimator whose `X` is hypergraphs."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags


class IndexedTransformer(TransformerMixin, HypergraphEstimator, ABC):
    @abstractmethod
    def _recipe(self, options: Mapping[str, Any]) -> Recipe:
        """What these values of the estimator's options refine."""

    def _keep(self, index: Any, home: torch.device = CPU) -> None:
        """`home` is where the fit ran, and so where "auto" goes on."""
        others = MACHINE_OPTIONS + _LATE_OPTIONS
        options = {k: v for k, v in self.get_params(deep=False).items() if k not in others}
        self._index, self._fitted_options, self._home = index, options, home
        self.n_samples_fit_ = len(index)

    def _fitted(self, device: torch.device | None = None) -> Any:
        """The index. It follows the work to `device`, if it fits there."""
        if "_index" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first")
        for name, value in self._fitted_options.items():
            if getattr(self, name) != value:
                raise ValueError(f"{name} has changed since fit: call fit again")
        if device is not None:
            self._index = self._index.placed(device)
        return self._index

    def _data_device(self, device: torch.device) -> torch.device:
        home = getattr(self, "_home", CPU)
        return device if home == CPU else home

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_index" in state:
            state["fitted"] = {
                "options": state.pop("_fitted_options"),
                "home": str(state.pop("_home")),
            }
            state["fitted"]["index"] = state.pop("_index").to_plain()
        return stamped(state)

    def __setstate__(self, state: Any) -> None:
        version, fields = opened(state)
        fitted = fields.pop("fitted", None)
        if version == 0 and "_index" in fields:
            fitted = {
                "options": fields.pop("_fitted_options"),
                "index": fields.pop("_index").to_plain(),
            }
        # An option that is newer than the pickle has its default.
        defaults = inspect.signature(type(self)).parameters.values()
        super().__setstate__(
            {p.name: p.default for p in defaults if p.default is not p.empty} | fields
        )
        if fitted is not None:
            self._fitted_options = fitted["options"]
            self._index = self._restore(fitted["index"], fitted["options"])
            self._home = _if_usable(torch.device(fitted.get("home", CPU)))

    def _restore(self, plain: Any, options: dict[str, Any]) -> Any:
        return Index.from_plain(plain[0], plain[1], self._recipe(options))


def _if_usable(device: torch.device) -> torch.device:
    """A pickle has to open on a machine without the device of its fit."""
    here = device.type == "cuda" and (device.index or 0) < torch.cuda.device_count()
    return device if here else CPU


def fitted_index(estimator: IndexedTransformer, device: torch.device | None = None) -> Any:
    """The library's own way in."""
    return estimator._fitted(device)
