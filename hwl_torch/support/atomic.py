"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path


def _unwritable(path: str | os.PathLike[str], error: OSError) -> OSError:
    """The same kind of error, about the file that the caller named."""
    named = type(error)(f"cannot write {path}: {error.strerror or error}")
    vars(named)["names_its_file"] = True
    return named


def _scratch_for(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """A new empty file, and the one beside it that `path` leads to."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".{secrets.token_hex(8)}.partial"
    try:
        if target.exists() and not target.is_file():
            raise ValueError(f"cannot write {path}: it is not a regular file")
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise _unwritable(path, error) from None
    return scratch, target


def check_writable(path: str | os.PathLike[str]) -> None:
    _scratch_for(path)[0].unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` if the block succeeds."""
    scratch, target = _scratch_for(path)
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        if str(error.filename or scratch) != str(scratch) or hasattr(error, "names_its_file"):
            raise  # it is about another file
        raise _unwritable(path, error) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_all(contents: Mapping[str, bytes]) -> None:
    """No file is replaced until all are complete."""
    with ExitStack() as outputs:
        for path, content in contents.items():
            outputs.enter_context(replacing(path)).write_bytes(content)
