"""Encodings, layers and a network, for deep models."""

from hwl_torch.nn.conv import HWLConv
from hwl_torch.nn.embedding import HWLEmbedding
from hwl_torch.nn.encodings import return_probabilities
from hwl_torch.nn.kernel_layer import HWLKernelLayer
from hwl_torch.nn.loading import collate
from hwl_torch.nn.network import HWLNetwork
from hwl_torch.nn.transform import AddHWLEncoding

__all__ = [
    "AddHWLEncoding",
    "HWLConv",
    "HWLEmbedding",
    "HWLKernelLayer",
    "HWLNetwork",
    "collate",
    "return_probabilities",
]
