"""The tensor engine. It knows nothing of files, Python labels or scikit-learn."""
