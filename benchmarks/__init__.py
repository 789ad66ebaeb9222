"""Benchmarks. Run `python -m benchmarks` or `python -m benchmarks.paper` in a clone."""
