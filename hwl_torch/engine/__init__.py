"""The algorithm, on tensors alone. It is written once, and asks a back end for whole steps."""
