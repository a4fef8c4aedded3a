"""The columns of ``links.csv`` and ``poses.csv``, and how their rows are written and read."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.results import (
    CORRECTIONS,
    LINKS,
    POSES,
    earlier_results,
    open_result,
    read_run,
)

Table = dict[str, Floats]
"""Consecutive slots, by column name. Each array has a row for each slot and a column for each
follower (for each UAV, in poses). NaN stands for an empty field."""

ENDS = ("tx", "rx")
LOSSES = ("pointing", "quantisation", "widening", "sharing", "interference", "no_beam")
NO_COMMAND = -1
"""In place of a tracking state: the command missed its deadline."""
NO_BOUND = -1


def _at_both_ends(formats: Mapping[str, str]) -> dict[str, str]:
    return {f"{end}_{name}": form for end in ENDS for name, form in formats.items()}


LINK_COLUMNS = {
    "time_s": "%r",
    "follower": "%d",
    **dict.fromkeys(("distance_m", "snr_db", "sinr_db", "se_bps_hz", "ideal_snr_db"), "%.6f"),
    **_at_both_ends(
        dict.fromkeys(("row", "rows", "column", "columns"), "%d")
        | dict.fromkeys(("azimuth_rad", "polar_rad"), "%.11g")
    ),
    "limit_snr_db": "%.6f",
    "interferer": "%.0f",
    **_at_both_ends(
        {"state": "%d", "in_bound": "%.0f"}
        | dict.fromkeys(("true_azimuth_rad", "true_polar_rad"), "%.11g")
        | dict.fromkeys(("azimuth_error_rad", "polar_error_rad"), "%.6f")
        | dict.fromkeys(("azimuth_bound_rad", "polar_bound_rad"), "%.6f")
    ),
    **{f"{loss}_loss_db": "%.4f" for loss in LOSSES},
    **_at_both_ends({"table_index": "%d"}),
    "waiting": "%d",
    "out_of_view": "%.0f",
}
_LATER_COLUMNS = {
    "tx_table_index": -1.0,
    "rx_table_index": -1.0,
    "waiting": 0.0,
    "out_of_view": 0.0,
}
"""What stands for each in the files of the first release."""
POSE_COLUMNS = {
    "time_s": "%r",
    "uav": "%d",
    **dict.fromkeys(("x", "y", "z"), "%.3f"),
    **dict.fromkeys(("qx", "qy", "qz", "qw"), "%.6f"),
}
CORRECTION_COLUMNS = {
    "time_s": "%r",
    "follower": "%d",
    **_at_both_ends(
        {
            f"{error}_{part}_rad": "%.6f"
            for error in ("across", "down", "mount_x", "mount_y", "mount_z")
            for part in ("learnt", "true", "bound")
        }
        | {"delay_learnt_s": "%.5f", "delay_bound_s": "%.5f"}
    ),
}
_POSE_PERIOD = 0.1
_CHUNK_ROWS = 4000

_log = logging.getLogger(__name__)


def pose_stride(slot: float) -> int:
    """Return how many slots of ``slot`` seconds lie between the times in ``poses.csv``."""
    return max(1, round(_POSE_PERIOD / slot))


def held_between_turns(table: Table) -> Table:
    """Return rows of ``links.csv`` to draw: a link that waits shows its last turn, or its next."""
    waiting = table["waiting"] > 0
    if not waiting.any():
        return table
    slots = np.where(waiting, -1, np.arange(len(waiting))[:, None])
    turns = np.maximum.accumulate(slots)
    turns = np.where(turns < 0, waiting.argmin(axis=0), turns)
    held = {name: np.take_along_axis(column, turns, axis=0) for name, column in table.items()}
    return held | {"time_s": table["time_s"]}


class TableWriter:
    """Appends rows to a new CSV file. Nothing is buffered, so a kill loses no row written."""

    def __init__(self, path: Path, columns: Mapping[str, str]) -> None:
        self._path = path
        self._columns = list(columns)
        self._line = ",".join(columns.values()) + "\n"
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise earlier_results(path) from None
        self.size = 0
        self._write(",".join(columns) + "\n")

    def append(self, table: Table) -> None:
        """Write a row for each element of the table's arrays."""
        rows = np.stack([table[name] for name in self._columns], axis=-1)
        text = self._line * (rows.size // len(self._columns)) % tuple(rows.ravel().tolist())
        self._write(text.replace("nan", ""))

    def _write(self, text: str) -> None:
        rest = memoryview(text.encode())
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise OSError(
                f"cannot write {self._path}: {error.strerror}. The rows so far are kept: "
                f"with room to write, `cca-beam report {self._path.parent}` makes their report"
            ) from error
        self.size += len(text)

    def close(self, size: int) -> None:
        """Close the file, cut back to an earlier ``size`` to drop a block that was broken off."""
        if not self._file.closed:
            with self._file:
                self._file.truncate(size)


def read_links(
    folder: str | Path, columns: Sequence[str] | None = None, only: Container[int] | None = None
) -> Iterator[Table]:
    """Yield a run's ``links.csv`` in chunks of whole slots, in bounded memory.

    Each chunk maps the names in ``columns`` (by default, all) to arrays with shape
    (slots, followers). Empty fields are NaN. A last slot that was cut off is left out.
    ``only`` picks some of the slots, counted from the run's first.

    Examples
    --------
    >>> snr_db = np.concatenate([chunk["snr_db"] for chunk in read_links(folder, ["snr_db"])])
    """
    followers = len(read_run(folder)["names"]) - 1
    return _read(Path(folder, LINKS), columns or list(LINK_COLUMNS), range(1, followers + 1), only)


def read_poses(folder: str | Path, only: Container[int] | None = None) -> Iterator[Table]:
    """Yield a run's ``poses.csv`` as :func:`read_links` does, with shape (times, UAVs)."""
    uavs = range(len(read_run(folder)["names"]))
    return _read(Path(folder, POSES), list(POSE_COLUMNS), uavs, only)


def read_corrections(folder: str | Path, only: Container[int] | None = None) -> Iterator[Table]:
    """Yield a run's ``corrections.csv`` as :func:`read_links` does."""
    followers = range(1, len(read_run(folder)["names"]))
    return _read(Path(folder, CORRECTIONS), list(CORRECTION_COLUMNS), followers, only)


def _read(
    path: Path, columns: Sequence[str], members: range, only: Container[int] | None
) -> Iterator[Table]:
    """Read a table whose second column counts through ``members`` in every slot."""
    with open_result(path) as file:
        header = file.readline()
        if not header.endswith("\n"):
            return
        names = header.strip().split(",")
        later = {
            name: value
            for name, value in _LATER_COLUMNS.items()
            if name in columns and name not in names
        }
        columns = [name for name in columns if name not in later]
        if missing := [name for name in columns if name not in names]:
            raise InputError(f"{path} has no column {missing[0]}")
        wanted = [1, *map(names.index, columns)]
        size = _CHUNK_ROWS - _CHUNK_ROWS % len(members)
        rows: Iterator[str] = file
        if only is not None:
            rows = (line for index, line in enumerate(file) if index // len(members) in only)
        for first_line in itertools.count(2, size):
            lines = list(itertools.islice(rows, size))
            whole = len(lines) - (bool(lines) and not lines[-1].endswith("\n"))
            whole -= whole % len(members)
            if any(line.strip() for line in lines[whole:]):
                _log.warning("%s ends in the middle of a slot, which is left out", path)
            if not whole:
                return
            try:
                values = _parse(lines[:whole], wanted, members)
            except (ValueError, IndexError) as error:
                where = f" in lines {first_line} to {first_line + whole - 1}" * (only is None)
                raise InputError(f"{path} is damaged{where}: {error}") from None
            filled = {name: np.full(values.shape[1:], value) for name, value in later.items()}
            yield dict(zip(columns, values, strict=True)) | filled


def _parse(lines: list[str], wanted: list[int], members: range) -> Floats:
    # Twice, because neighbouring empty fields share a comma.
    text = "".join(lines).replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan\n")
    values = np.loadtxt(text.splitlines(), delimiter=",", usecols=wanted, ndmin=2, comments=None)
    values = values.T.reshape(len(wanted), -1, len(members))
    if (values[0] != members).any():
        raise ValueError("rows are missing or out of order")
    if np.isinf(values).any():
        raise ValueError("a number is infinite")
    return values[1:]
