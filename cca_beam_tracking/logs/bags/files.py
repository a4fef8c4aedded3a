"""Finding and opening the files that make up a bag."""

from __future__ import annotations

import contextlib
import re
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import yaml

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.bags import salvage
from cca_beam_tracking.logs.bags.storage import (
    MCAP_MAGIC,
    ROS1_MAGIC,
    SQLITE_MAGIC,
    ZSTD_MAGIC,
    Indexed,
    Scanned,
    Sqlite,
    Storage,
)

METADATA = "metadata.yaml"
METADATA_KEY = "rosbag2_bagfile_information"
STORAGE_MAGICS = (MCAP_MAGIC, SQLITE_MAGIC, ROS1_MAGIC, ZSTD_MAGIC)
_SPARE_DISK = 256 << 20


def natural_order(name: str) -> list[Any]:
    """Return a sorting key that puts 2 before 10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name))]


def head_of(path: Path) -> bytes:
    """Return enough of a file to tell its format."""
    with path.open("rb") as file:
        return file.read(64)


def read_metadata(folder: Path) -> dict[str, Any]:
    """Return what a bag's folder says of itself; nothing if that cannot be read."""
    with contextlib.suppress(OSError, yaml.YAMLError, TypeError, KeyError, ValueError):
        return dict(yaml.safe_load((folder / METADATA).read_bytes())[METADATA_KEY])
    return {}


def storage_files(folder: Path) -> list[Path]:
    """List the parts of the one recording in a folder, in order; none if there are several."""
    files = [p for p in folder.iterdir() if p.is_file() and head_of(p).startswith(STORAGE_MAGICS)]
    # Playing a compressed bag leaves the unpacked file beside it.
    files = [p for p in files if p.suffix != ".zstd" or p.with_suffix("") not in files]
    named = listed_files(read_metadata(folder))
    if any(p.name.removesuffix(".zstd") in named for p in files):
        stems = {_recording(name) for name in named}
        files = [p for p in files if _recording(p.name) in stems]
    elif len({_recording(p.name) for p in files}) > 1:
        return []
    return sorted(files, key=lambda path: natural_order(path.name))


def listed_files(metadata: dict[str, Any]) -> list[str]:
    """Return the names of the files that the metadata lists, as they are once unpacked."""
    listed = metadata.get("relative_file_paths")
    names = listed if isinstance(listed, list) else []
    return [Path(str(name)).name.removesuffix(".zstd") for name in names]


def _recording(name: str) -> str:
    return re.sub(r"(_\d+)?\.\w+(\.zstd|\.active)?$", "", name)


class Opener:
    """Opens storage files, and keeps the copies that some need for as long as it lives."""

    def __init__(self) -> None:
        self._copies = 0
        self._scratch: Path | None = None

    def open(self, path: Path) -> Storage:
        """Open one file by its content."""
        whole = True
        if head_of(path).startswith(ZSTD_MAGIC):
            path, whole = self._unpack(path)
        head = head_of(path)
        if head.startswith(SQLITE_MAGIC):
            storage = self._open_sqlite(path)
        elif head.startswith(MCAP_MAGIC):
            storage = _open_mcap(path)
        elif head.startswith(ROS1_MAGIC):
            storage = _open_ros1(path)
        else:
            raise InputError("it is compressed with zstd, but is cut off or holds no bag")
        if not whole:
            storage.damage = "is cut off or damaged"
        return storage

    def _open_sqlite(self, path: Path) -> Storage:
        journal = path.with_name(f"{path.name}-wal")
        if not journal.is_file() or not journal.stat().st_size:
            return Sqlite(path, immutable=True)
        # The recorder stopped without closing. SQLite mends that by writing, so give it a copy.
        copy = self._new_path()
        shutil.copyfile(path, copy)
        shutil.copyfile(journal, f"{copy}-wal")
        return Sqlite(copy, immutable=False)

    def _unpack(self, path: Path) -> tuple[Path, bool]:
        zstd, copy = salvage.zstd(), self._new_path()
        room = shutil.disk_usage(copy.parent).free - _SPARE_DISK
        with zstd.open(path) as packed, copy.open("wb") as unpacked:
            try:
                while block := packed.read1(1 << 20):
                    if (room := room - unpacked.write(block)) < 0:
                        raise InputError(
                            f"{copy.parent.parent} has no room to unpack it; "
                            "set TMPDIR to a larger disk"
                        )
            except (EOFError, zstd.ZstdError):
                return copy, False
        return copy, True

    def _new_path(self) -> Path:
        if self._scratch is None:
            self._scratch = Path(tempfile.mkdtemp(prefix="cca-beam-"))
            weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        self._copies += 1
        return self._scratch / str(self._copies)


def _open_mcap(path: Path) -> Storage:
    from rosbags.rosbag2.storage_mcap import McapReader

    with contextlib.suppress(Exception):  # A scan says better what is wrong.
        storage = Indexed(reader := McapReader(path), ros1=False)
        # rosbags skips a chunk without a message index, and refuses unchunked files out of order.
        if reader.chunks and all(chunk.message_index_offsets for chunk in reader.chunks):
            return storage
    return Scanned(path, salvage.scan_mcap)


def _open_ros1(path: Path) -> Storage:
    from rosbags.rosbag1 import Reader

    with contextlib.suppress(Exception):
        return Indexed(Reader(path), ros1=True)
    return Scanned(path, salvage.scan_ros1)
