"""The warnings that the library gives. Filter them, or make them errors, by their class.

Examples
--------
>>> import warnings
>>> from hwl_torch import HWLKernel, HWLWarning, Hypergraph
>>> kernel = HWLKernel().fit([Hypergraph([[0, 1]], vertex_labels={0: "C", 1: "O"})])
>>> with warnings.catch_warnings(action="error", category=HWLWarning):
...     kernel.transform([[[0, 1]]])  # doctest: +ELLIPSIS
Traceback (most recent call last):
hwl_torch.exceptions.MismatchWarning: only one side has labels...
"""

__all__ = [
    "AmbiguousInputWarning",
    "FallbackWarning",
    "HWLWarning",
    "LeftOutWarning",
    "MismatchWarning",
    "MissingValueWarning",
]


class HWLWarning(UserWarning):
    """The base of all the library's warnings."""


class AmbiguousInputWarning(HWLWarning):
    """An input can be read in two ways. The message says which was taken, and how to choose."""


class LeftOutWarning(HWLWarning):
    """A part of the input is not used, and it could change the answer or the file being written."""


class MismatchWarning(HWLWarning):
    """Two inputs, such as training data and new data, differ in more than their structure.

    That may be their labels, their roles, the names of their attributes, or their preparation.
    """


class MissingValueWarning(HWLWarning):
    """Some attributes or targets are missing, and are filled in or passed over."""


class FallbackWarning(HWLWarning):
    """A device or the native loops cannot be used. The results are the same, but come slower."""
