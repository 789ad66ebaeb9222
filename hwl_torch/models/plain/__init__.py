"""Fitted models, which load and predict. Nothing here imports scikit-learn."""
