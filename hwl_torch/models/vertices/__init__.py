"""Classes for the vertices of one hypergraph. Only the estimator imports scikit-learn."""
