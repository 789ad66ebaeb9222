"""Writing the file of `scipy.sparse.save_npz` from blocks of rows, without joining them."""

import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hwl_torch.support.atomic import replacing


def save_rows(path: str, blocks: Iterable[Any]) -> tuple[tuple[int, int], int]:
    """It goes through the CSR `blocks` several times. Gives the shape, and the number of values."""
    heights, widths, sizes = zip(*((*block.shape, block.nnz) for block in blocks), strict=True)
    shape, size = (sum(heights), widths[0]), sum(sizes)
    index_type = np.int32 if max(*shape, size) < 2**31 else np.int64

    def bounds() -> Iterator[np.ndarray]:
        yield np.zeros(1)
        for block, start in zip(blocks, np.cumsum([0, *sizes]), strict=False):
            yield block.indptr[1:].astype(np.int64) + start

    arrays: dict[str, Any] = {
        "indices": (index_type, (size,), (block.indices for block in blocks)),
        "indptr": (index_type, (shape[0] + 1,), bounds()),
        "format": ("S3", (), [b"csr"]),
        "shape": (np.int64, (2,), [shape]),
        "data": (np.int64, (size,), (block.data for block in blocks)),
    }
    # Deflating would be a third of the job.
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, (dtype, length, parts) in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": length}
                np.lib.format.write_array_header_1_0(file, header)
                for part in parts:
                    file.write(np.ascontiguousarray(part, dtype).data)
    return shape, size
