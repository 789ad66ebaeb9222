"""The file of a saved kernel or model: an `.npz`, then a trailer with its version and checksum."""

import hashlib
import io
import json
import math
import os
import zipfile
from typing import Any, BinaryIO

import numpy as np
import torch
from torch import Tensor

from hwl_torch.support.atomic import replacing
from hwl_torch.support.trailer import Trailer, find_trailer

FORMAT_VERSIONS = {"kernel": 1, "model": 3}
_BLOCK = 2**22


def _digest(file: BinaryIO, size: int) -> str:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, size, _BLOCK):
        digest.update(file.read(min(_BLOCK, size - start)))
    return digest.hexdigest()


def _pack(file: BinaryIO, header: dict[str, Any], tensors: dict[str, Tensor]) -> None:
    arrays: dict[str, Any] = {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
    np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def _unpack(file: BinaryIO, size: int) -> tuple[dict[str, Any], dict[str, Tensor]]:
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(info.file_size for info in archive.infolist()) > size:
                raise ValueError("it claims more data than it holds")
            arrays = {
                info.filename.removesuffix(".npy"): _array(archive, info)
                for info in archive.infolist()
            }
        header = dict(json.loads(arrays.pop("header").tobytes()))
        return header, {name: _tensor(array) for name, array in arrays.items()}
    except (KeyError, TypeError, EOFError, OSError, RuntimeError, zipfile.BadZipFile) as error:
        raise ValueError(repr(error)) from None


def _array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> np.ndarray:
    """Nothing is allocated on a header's word alone."""
    with archive.open(info) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if math.prod(shape) * dtype.itemsize > info.file_size:
            raise ValueError(f"{info.filename} claims more data than it holds")
    with archive.open(info) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def to_tensor(header: dict[str, Any], tensors: dict[str, Tensor]) -> Tensor:
    """The archive as bytes, for a `state_dict` or another process."""
    buffer = io.BytesIO()
    _pack(buffer, header, tensors)
    return torch.frombuffer(bytearray(buffer.getbuffer()), dtype=torch.uint8)


def from_tensor(data: Tensor) -> tuple[dict[str, Any], dict[str, Tensor]]:
    return _unpack(io.BytesIO(data.to("cpu", torch.uint8).numpy().tobytes()), len(data))


def write(
    path: str | os.PathLike[str],
    header: dict[str, Any],
    tensors: dict[str, Tensor],
    what: str = "kernel",
) -> None:
    with replacing(path) as scratch, scratch.open("r+b") as file:
        _pack(file, header, tensors)
        digest = _digest(file, file.seek(0, os.SEEK_END))
        file.write(Trailer(what, FORMAT_VERSIONS[what], digest).encode())


def read(
    path: str | os.PathLike[str], what: str = "kernel"
) -> tuple[dict[str, Any], dict[str, Tensor]]:
    with open(path, "rb") as file:
        if (trailer := find_trailer(file)) is None:
            raise ValueError(f"{path} is not a saved {what}, or it is truncated or damaged")
        if trailer.what != what:
            raise ValueError(f"{path} is not a saved {what}, but a saved {trailer.what}")
        size, version = file.tell() - len(trailer.encode()), trailer.version
        if version > FORMAT_VERSIONS[what]:
            raise ValueError(
                f"{path} has format version {version}, which is newer than this hwl_torch reads "
                f"({FORMAT_VERSIONS[what]}): upgrade hwl_torch"
            )
        if version < 1 or _digest(file, size) != trailer.digest:
            raise ValueError(f"{path} was altered or damaged: its checksum does not match")
        try:
            return _unpack(file, size)
        except ValueError as error:
            raise ValueError(f"{path} is not a valid saved {what}: {error}") from None


def _tensor(array: np.ndarray) -> Tensor:
    if array.dtype.kind not in "if":
        raise ValueError("it holds something other than numbers")
    return torch.from_numpy(array.astype(array.dtype.newbyteorder("="), copy=False))
