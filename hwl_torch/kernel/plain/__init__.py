"""The kernels and the vectorizer beneath their estimators. Nothing here imports scikit-learn."""
