"""Kernel values, computed once for use in every epoch."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor


class KernelRows(Tensor):
    """What `HWLKernelLayer.precompute` returns: a tensor that knows which layers made its rows.

    So does any selection, copy or concatenation of whole rows. Every other result is plain.
    """

    makers: tuple[str, ...] = ()  # a description of each layer's landmarks and colors

    @classmethod
    def __torch_function__(
        cls, function: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        with torch._C.DisableTorchFunctionSubclass():
            result = function(*args, **(kwargs or {}))
            sources = list(_among([args, list((kwargs or {}).values())]))
            if function in torch.overrides.get_default_nowrap_functions() or not sources:
                return result
            makers = tuple(sorted({maker for source in sources for maker in source.makers}))
            return _marked_in(result, sources[0].shape[-2:], makers)

    def __deepcopy__(self, memo: Any) -> Tensor:
        return self.detach().clone()

    def __repr__(self, *, tensor_contents: Any = None) -> str:  # type: ignore[override]
        return repr(self.as_subclass(Tensor))


torch.serialization.add_safe_globals([KernelRows])  # so that `torch.load` opens them by default


def marked(values: Tensor, makers: tuple[str, ...]) -> KernelRows:
    rows = values if isinstance(values, KernelRows) else values.as_subclass(KernelRows)
    rows.makers = makers
    return rows


def _among(value: Any) -> Iterator[KernelRows]:
    if isinstance(value, KernelRows):
        yield value
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _among(each)


def _marked_in(result: Any, row_shape: torch.Size, makers: tuple[str, ...]) -> Any:
    if type(result) in (list, tuple):
        return type(result)(_marked_in(each, row_shape, makers) for each in result)
    # A tensor of another class, as another library's device has, cannot take ours.
    is_ours_to_mark = type(result) in (Tensor, KernelRows)
    if is_ours_to_mark and result.is_floating_point() and result.shape[-2:] == row_shape:
        return marked(result, makers)
    return result
