"""Motion samples as rows of floats, kept on disk so that a long flight takes no more memory."""

from __future__ import annotations

import math
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from cca_beam_tracking.common.types import Flags, Floats
from cca_beam_tracking.motion.state import MotionSample

BLOCK_ROWS = 4096

# A row's columns. What was not measured is NaN.
TIME = 0
POSITION = slice(1, 4)
ATTITUDE = slice(4, 8)
VELOCITY = slice(8, 11)
ANGULAR_VELOCITY = slice(11, 14)
ACCELERATION = slice(14, 17)
POSITION_VARIANCE = slice(17, 20)
ATTITUDE_VARIANCE = slice(20, 23)
POSITION_RESET, ATTITUDE_RESET, FRAME = 23, 24, 25
WIDTH = 26
VECTORS = {
    "position": POSITION,
    "attitude": ATTITUDE,
    "velocity": VELOCITY,
    "angular_velocity": ANGULAR_VELOCITY,
    "acceleration": ACCELERATION,
    "position_variance": POSITION_VARIANCE,
    "attitude_variance": ATTITUDE_VARIANCE,
}


def to_row(sample: MotionSample) -> list[float]:
    """Return a sample's row."""
    row = [math.nan] * WIDTH
    row[TIME] = sample.time
    for name, columns in VECTORS.items():
        if (vector := getattr(sample, name)) is not None:
            row[columns] = vector.tolist()
    row[POSITION_RESET:] = sample.position_reset, sample.attitude_reset, sample.frame
    return row


def to_samples(rows: Floats) -> Iterator[MotionSample]:
    """Yield the samples of rows in a local frame."""
    fields = [
        (name, rows[:, columns], has(rows, columns).tolist())
        for name, columns in VECTORS.items()
        if has(rows, columns).any()
    ]
    scalars = rows[:, [TIME, POSITION_RESET, ATTITUDE_RESET]].tolist()
    for index, (time, position_reset, attitude_reset) in enumerate(scalars):
        yield MotionSample(
            time,
            position_reset=bool(position_reset),
            attitude_reset=bool(attitude_reset),
            **{name: vectors[index] for name, vectors, present in fields if present[index]},
        )


def has(rows: Floats, columns: slice) -> Flags:
    """Tell which rows hold the whole of a vector."""
    return np.asarray(np.isfinite(rows[:, columns]).all(axis=1))


def says_anything(rows: Floats) -> Flags:
    """Tell which rows hold some motion, or a reset."""
    said = np.isfinite(rows[:, POSITION.start : ACCELERATION.stop]).any(axis=1)
    return np.asarray(said | rows[:, [POSITION_RESET, ATTITUDE_RESET]].any(axis=1))


class Spool:
    """Rows in a file: a nameless one, which no crash can leave behind, or one saved before."""

    def __init__(self, width: int, saved: Path | None = None) -> None:
        self._width = width
        self._file: IO[bytes] = saved.open("rb") if saved else tempfile.TemporaryFile()  # noqa: SIM115
        self._count = saved.stat().st_size // (8 * width) if saved else 0
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._count

    def append(self, rows: Floats) -> None:
        """Add rows at the end."""
        self._file.seek(0, 2)
        self._file.write(rows.tobytes())
        self._count += len(rows)

    def read(self, start: int, stop: int) -> Floats:
        """Return a copy of the rows from ``start`` up to ``stop``, as far as they exist."""
        start, stop = max(start, 0), min(stop, self._count)
        rows = np.empty((max(stop - start, 0), self._width))
        self._file.seek(8 * self._width * start)
        self._file.readinto(rows)  # type: ignore[attr-defined]
        return rows

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """Yield those rows a few thousand at a time."""
        stop = self._count if stop is None else stop
        for first in range(start, stop, BLOCK_ROWS):
            yield self.read(first, min(first + BLOCK_ROWS, stop))

    def save(self, path: Path) -> None:
        """Copy the rows to a file."""
        self._file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(self._file, copy)
