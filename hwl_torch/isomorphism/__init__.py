"""The WL test, fingerprints, exact isomorphism, canonical forms and symmetries."""

from hwl_torch.isomorphism.canonical import canonical_form, canonical_hash
from hwl_torch.isomorphism.copies import find_copies
from hwl_torch.isomorphism.exact import find_isomorphism, is_isomorphic, isomorphism_classes
from hwl_torch.isomorphism.symmetries import automorphisms

__all__ = [
    "automorphisms",
    "canonical_form",
    "canonical_hash",
    "find_copies",
    "find_isomorphism",
    "is_isomorphic",
    "isomorphism_classes",
]
