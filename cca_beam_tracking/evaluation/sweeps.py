"""Measured levels of a radio's beams, as a CSV file: ``t,beam_0,beam_1,...`` [s, dB]."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.tables import Table, open_table
from cca_beam_tracking.common.types import Floats, Ints

_BEAM = re.compile(r"beam_?(\d{1,9})")
_MOST_LEVELS, _MOST_LEVEL = 20_000_000, 300.0
_HOLDS = 1.5
"""A sweep holds until the next, if that comes within so many of the usual intervals."""
_PAUSE, _PAUSE_INTERVALS = 1.0, 5
"""A pass ends at a gap longer than both: in seconds, and in usual intervals."""
_SAME_TIME = 1e-6


@dataclass(frozen=True, eq=False)
class Sweeps:
    """A row for each sweep, with at least one level. NaN is a beam that gave none."""

    path: Path
    times: Floats
    numbers: tuple[int, ...]
    """The radio's number for each column of ``levels``, rising."""
    levels: Floats

    def rows_at(self, times: Floats) -> tuple[Ints, Ints]:
        """Return the row that holds at each time, or -1, and its pass, from 1."""
        gaps = np.diff(self.times)
        usual = float(np.median(gaps))
        lengths = np.append(np.where(gaps > _HOLDS * usual, usual, gaps), usual)
        pauses = gaps > max(_PAUSE, _PAUSE_INTERVALS * usual)
        rows = np.searchsorted(self.times, times + _SAME_TIME, side="right") - 1
        held = (rows >= 0) & (times + _SAME_TIME < (self.times + lengths)[rows])
        return np.where(held, rows, -1), np.append(True, pauses).cumsum()[rows]


def read_sweeps(name: str | Path) -> Sweeps:
    """Read a file of sweeps."""
    path = Path(name).expanduser()
    try:
        return _read(open_table(path, ("t",)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _read(table: Table) -> Sweeps:
    columns: dict[int, int] = {}
    for column, name in enumerate(table.layout.names):
        if (match := _BEAM.fullmatch(name)) and columns.setdefault(int(match[1]), column) != column:
            raise InputError(f"two columns are of beam {int(match[1])}")
    if not columns:
        raise InputError("it has no columns named beam_0, beam_1 and so on")
    clock, numbers = table.column("t") or 0, sorted(columns)
    if (unit := table.layout.units[clock]) not in ("", "s", "sec", "seconds"):
        raise InputError(f"its times are in {unit}, and must be in seconds")
    sweeps: dict[float, Floats] = {}
    for cells in table.rows():
        time = table.time(cells, clock)
        levels = np.array([table.number(cells, columns[number]) for number in numbers])
        levels[levels == -math.inf] = math.nan
        fault = ""
        if not math.isfinite(time):
            fault = "its time is missing"
        elif table.unterminated and len(cells) <= max(columns.values()):
            fault = "it is cut off"
        elif (abs(levels) > _MOST_LEVEL).any():
            fault = f"a level is beyond ±{_MOST_LEVEL:g} dB; leave it empty where there was none"
        elif np.isnan(levels).all():
            continue
        elif not np.array_equal(sweeps.setdefault(time, levels), levels, equal_nan=True):
            fault = "another sweep above has the same time"
        elif len(sweeps) * len(numbers) > _MOST_LEVELS:
            fault = f"there are more than {_MOST_LEVELS:,} levels"
        if fault:
            raise InputError(f"line {table.line}: {fault}")
    if len(sweeps) < 2:
        raise InputError("it has fewer than two sweeps")
    times = sorted(sweeps)
    levels = np.array([sweeps[time] for time in times])
    if np.nanmin(levels) >= 0 and np.nanmax(levels) <= 1:
        raise InputError("its levels all lie between 0 and 1: are they linear, and not in dB?")
    return Sweeps(table.path, np.array(times), tuple(numbers), levels)
