"""Users' files: reading one that a setting names, and writing so that a crash loses nothing."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from cca_beam_tracking.common.errors import InputError

_Content = TypeVar("_Content")


def write_atomically(path: Path, text: str | bytes) -> None:
    """Write a file so that it is never seen in part, and a failure leaves the earlier one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(text if isinstance(text, bytes) else text.encode("utf-8", "replace"))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def read_named(name: str, setting: str, read: Callable[[Path, int, int], _Content]) -> _Content:
    """Read the file that a setting names. ``read`` also gets its time and size, to cache by."""
    path = Path(name).expanduser()
    try:
        status = path.stat()
        return read(path.resolve(), status.st_mtime_ns, status.st_size)
    except (InputError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"setting {setting}: {name}: {cause}") from None
