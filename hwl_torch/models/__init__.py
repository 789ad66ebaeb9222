"""Estimators that go from hypergraphs to predictions, with no options to set."""

from typing import TYPE_CHECKING

from hwl_torch.support.lazy import lazy_names

if TYPE_CHECKING:
    from hwl_torch.models.classifier import HWLClassifier
    from hwl_torch.models.either import load_model, model_for
    from hwl_torch.models.regressor import HWLRegressor
    from hwl_torch.models.vertices.estimator import HWLVertexClassifier

__all__ = ["HWLClassifier", "HWLRegressor", "HWLVertexClassifier", "load_model", "model_for"]
__getattr__ = lazy_names(
    __name__,
    {
        "HWLClassifier": "classifier",
        "HWLRegressor": "regressor",
        "HWLVertexClassifier": "vertices.estimator",
        "load_model": "either",
        "model_for": "either",
    },
)


def __dir__() -> list[str]:
    return __all__
