"""Public objects pickle through a plain state that says its version."""

from typing import Any

import torch

VERSION = 2
_KEY = "hwl_torch_pickle"


def stamped(state: dict[str, Any]) -> dict[str, Any]:
    return {**state, _KEY: VERSION}


def picklable_view(value: Any) -> Any:
    """A tensor as it may leave its owner: the same memory, in a storage of its own.

    To send a tensor to another process, torch moves its storage into shared memory, on another
    thread, and frees the old buffer under any loop that is reading it. This storage owns nothing.
    """
    if isinstance(value, torch.Tensor) and value.device.type == "cpu":
        return torch.from_numpy(value.numpy())
    return value


def opened(state: Any) -> tuple[int, dict[str, Any]]:
    """The version and a copy of the state. Version 0 is an object's attributes, as they were."""
    fields = dict(state[1] if isinstance(state, tuple) else state)  # a tuple has the slots
    version = fields.pop(_KEY, 0)
    if version > VERSION:
        raise ValueError(
            f"the pickle has version {version}, which is newer than this hwl_torch reads "
            f"({VERSION}): upgrade hwl_torch"
        )
    return version, fields
