"""A module for each file format."""

from hwl_torch.io.files.reader import read

__all__ = ["read"]
