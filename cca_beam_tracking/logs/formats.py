"""Finding a log's format by its content."""

from __future__ import annotations

import contextlib
import inspect
import logging
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.libraries import naming_missing
from cca_beam_tracking.common.tables import HEAD_BYTES, find_bare_layout
from cca_beam_tracking.common.text import printable
from cca_beam_tracking.logs.bags.bag import Bag
from cca_beam_tracking.logs.dataflash.log import DataFlash
from cca_beam_tracking.logs.log import Log
from cca_beam_tracking.logs.text.airdata import Airdata
from cca_beam_tracking.logs.text.pose_tables import EchoedPoses, Euroc, LooseTable, TrackCsv, Tum
from cca_beam_tracking.logs.text.ulog_tables import ULogTables
from cca_beam_tracking.logs.tlog.log import Tlog
from cca_beam_tracking.logs.ulog import ULog
from cca_beam_tracking.settings import Settings

MAX_FILE_BYTES = 256 << 30

_LOG = logging.getLogger(__name__)

# Binary formats come first: they may hold text that looks like a header. Tables that may have no
# header come last.
_READERS: tuple[type[Log], ...] = (
    Bag,
    ULog,
    DataFlash,
    Tlog,
    Airdata,
    TrackCsv,
    ULogTables,
    LooseTable,
    EchoedPoses,
    Euroc,
    Tum,
)


def open_log(path: Path, settings: Settings) -> Log:
    """Open a file, or a bag's folder, with the reader that recognises it."""
    head = b""
    if not path.is_dir():
        size = path.stat().st_size
        if not path.is_file():
            raise InputError("it is a pipe or a device; save it as a file first")
        if size == 0:
            raise InputError("the file is empty")
        if size > MAX_FILE_BYTES:
            raise InputError(f"a log may be at most {MAX_FILE_BYTES >> 30} GiB")
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    for reader in _READERS:
        if reader.recognises(path, head):
            log = reader(path, settings)
            # Finding the vehicles may take a pass of its own.
            with showing_progress(log):
                log.vehicles()
            return log
    raise InputError(_why_unknown(path, head))


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put a log's path before the errors raised while it is read."""
    try:
        with naming_missing():
            yield
    except InputError as error:
        raise InputError(f"{path}: {printable(str(error))}") from None
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None


@contextlib.contextmanager
def showing_progress(log: Log) -> Iterator[None]:
    """Show a progress bar on a terminal, once a pass over the log has taken a second."""
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    # Ubuntu 22.04's tqdm cannot wait.
    delay = {"delay": 1} if "delay" in inspect.signature(tqdm.__init__).parameters else {}
    with tqdm(
        desc=log.path.name, total=1.0, bar_format=layout, leave=False, disable=None, **delay
    ) as bar:
        log.progress = lambda fraction: bar.update(min(fraction, 0.999) - bar.n)
        yield


def log_warnings(log: Log) -> None:
    """Pass a log's warnings on to the user."""
    for warning in log.warnings:
        _LOG.warning("%s: %s", log.path, printable(warning))


def _why_unknown(path: Path, head: bytes) -> str:
    if path.is_dir():
        return "the folder is not a ROS 2 bag; name the logs in it, the leader's first"
    if head.startswith((b"PK\3\4", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        return "it is an archive or a workbook; unpack it, or save the sheet as CSV"
    if find_bare_layout(head, 8):
        return "the columns' order is ambiguous without a header such as t,x,y,z,qx,qy,qz,qw"
    return (
        "the format is none of ROS 2 bag, ROS 1 bag, ULog, DataFlash, tlog, TUM, EuRoC, Airdata "
        "CSV and track CSV (which has the header t,x,y,z,qx,qy,qz,qw)"
    )
