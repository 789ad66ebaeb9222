"""WL features as layers of a deep model."""

from hwl_torch.nn.embedding import HWLEmbedding
from hwl_torch.nn.kernel_layer import HWLKernelLayer
from hwl_torch.nn.loading import collate

__all__ = ["HWLEmbedding", "HWLKernelLayer", "collate"]
