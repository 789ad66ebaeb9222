"""The file of a saved kernel: an `.npz` archive, then a trailer with its version and checksum."""

import hashlib
import io
import json
import os
import re
import zipfile
from typing import Any, BinaryIO

import numpy as np
import torch
from torch import Tensor

from hwl_torch._atomic import replacing

FORMAT_VERSION = 1
_TRAILER = re.compile(rb"\nhwl_torch kernel, format (\d{4}), sha256 ([0-9a-f]{64})\n")
_BLOCK = 2**22


def _trailer(version: int, digest: str) -> bytes:
    return f"\nhwl_torch kernel, format {version:04}, sha256 {digest}\n".encode()


def _digest(file: BinaryIO, size: int) -> str:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, size, _BLOCK):
        digest.update(file.read(min(_BLOCK, size - start)))
    return digest.hexdigest()


def _pack(file: BinaryIO, header: dict[str, Any], tensors: dict[str, Tensor]) -> None:
    arrays: dict[str, Any] = {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
    np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def _unpack(file: BinaryIO) -> tuple[dict[str, Any], dict[str, Tensor]]:
    with np.load(file, allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes())
        return header, {name: _tensor(archive[name]) for name in archive.files if name != "header"}


def to_tensor(header: dict[str, Any], tensors: dict[str, Tensor]) -> Tensor:
    """The archive as bytes, for a `state_dict` or another process."""
    buffer = io.BytesIO()
    _pack(buffer, header, tensors)
    return torch.frombuffer(bytearray(buffer.getbuffer()), dtype=torch.uint8)


def from_tensor(data: Tensor) -> tuple[dict[str, Any], dict[str, Tensor]]:
    return _unpack(io.BytesIO(data.to("cpu", torch.uint8).numpy().tobytes()))


def write(path: str | os.PathLike[str], header: dict[str, Any], tensors: dict[str, Tensor]) -> None:
    with replacing(path) as scratch, scratch.open("r+b") as file:
        _pack(file, header, tensors)
        file.write(_trailer(FORMAT_VERSION, _digest(file, file.seek(0, os.SEEK_END))))


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Tensor]]:
    with open(path, "rb") as file:
        size = max(file.seek(0, os.SEEK_END) - len(_trailer(0, "0" * 64)), 0)
        file.seek(size)
        trailer = _TRAILER.fullmatch(file.read())
        if trailer is None:
            raise ValueError(f"{path} is not a saved kernel, or it is truncated or damaged")
        version = int(trailer[1])
        if version > FORMAT_VERSION:
            raise ValueError(
                f"{path} has format version {version}, which is newer than this hwl_torch reads "
                f"({FORMAT_VERSION}): upgrade hwl_torch"
            )
        if version < 1 or _digest(file, size) != trailer[2].decode():
            raise ValueError(f"{path} was altered or damaged: its checksum does not match")
        file.seek(0)
        try:
            return _unpack(file)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError(f"{path} is not a valid saved kernel: {error}") from None


def _tensor(array: np.ndarray) -> Tensor:
    if array.dtype.kind != "i" or array.ndim != 1:
        raise ValueError("it holds something other than integer vectors")
    return torch.from_numpy(array.astype(array.dtype.newbyteorder("="), copy=False))
