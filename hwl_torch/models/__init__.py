"""Estimators that go from hypergraphs to predictions, with no options to set."""

from hwl_torch.models.classifier import HWLClassifier
from hwl_torch.models.either import load_model, model_for
from hwl_torch.models.regressor import HWLRegressor

__all__ = ["HWLClassifier", "HWLRegressor", "load_model", "model_for"]
