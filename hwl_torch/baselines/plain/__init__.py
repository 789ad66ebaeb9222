"""The baselines beneath their estimators. Nothing here imports scikit-learn."""
