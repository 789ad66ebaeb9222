"""The WL test, fingerprints, and exact isomorphism."""

from hwl_torch.isomorphism.copies import find_copies
from hwl_torch.isomorphism.exact import find_isomorphism, is_isomorphic, isomorphism_classes

__all__ = ["find_copies", "find_isomorphism", "is_isomorphic", "isomorphism_classes"]
