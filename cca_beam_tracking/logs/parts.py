"""A vehicle's samples as they were logged, in parts that each keep one clock."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.log import TOO_LONG, Event, Log, Reboot, UtcOffset, Vehicle
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.motion.origin import Origin
from cca_beam_tracking.motion.state import MotionSample, WorldFrame
from cca_beam_tracking.settings.replay import MAX_DURATION
from cca_beam_tracking.sources.physics.checks import TWINS
from cca_beam_tracking.sources.physics.holds import Twins

MAX_SAMPLES = 100_000_000
MAX_PARTS = 1000
PARKED = 20.0
"""A vehicle whose position stays in a box of this side has not flown [m]."""

_UNIX_TIMES = (1e9, 1e10)
# Topics lag one another by less than this, so a longer step back is a new clock [s].
_STEP_BACK = 2.0
_STEP_FORWARD = 3600.0
_MOST_STRAYS = 32
# A longer pause between two boots is a second flight [s].
_LONGEST_REBOOT = 600.0
_TIME_ADVICE = "a table's rows must be in order of time, in seconds or with a unit as in t[us]"


@dataclass
class Part:
    """A run of rows between two restarts of the clock."""

    first_row: int
    rows: int = 0
    start: float = math.inf
    end: float = -math.inf
    offset: float | None = None
    """From the log's clock to Unix time, where known [s]."""
    positions: int = 0
    attitudes: int = 0
    on_earth: bool = False

    @property
    def span(self) -> tuple[float, float]:
        """Its first and last time, in Unix time where known."""
        return self.start + (self.offset or 0.0), self.end + (self.offset or 0.0)

    @property
    def duration(self) -> float:
        """[s]"""
        return self.end - self.start


class Parts:
    """Reads a vehicle through once, and keeps the parts that are to be used."""

    def __init__(self, log: Log, vehicle: Vehicle) -> None:
        self._log = log
        self._spool = row.Spool(row.WIDTH)
        self._pending: list[list[float]] = []
        self._all = [Part(0)]
        self._previous = -math.inf
        self._steps_back = 0
        self.origin: Origin | None = None
        """Where the log says that its local frame is."""
        for event in _without_stray_times(_one_vehicle(log, vehicle), log):
            self._add(event)
        self._flush()
        self._refuse_reversed()
        for part in self._all:
            if _UNIX_TIMES[0] < part.start < _UNIX_TIMES[1]:
                part.offset = 0.0
        self.used = self._choose([part for part in self._all if part.rows])

    def blocks(self) -> Iterator[Floats]:
        """Yield the rows of the parts in use, in Unix time where known. A reboot is a reset."""
        for part in self.used:
            for index, rows in enumerate(
                self._spool.blocks(part.first_row, part.first_row + part.rows)
            ):
                rows[:, row.TIME] += part.offset or 0.0
                if index == 0 and part is not self.used[0]:
                    rows[0, [row.POSITION_RESET, row.ATTITUDE_RESET]] = 1.0
                yield rows

    def _add(self, event: Event) -> None:
        if isinstance(event, MotionSample):
            self._add_sample(event)
        elif isinstance(event, UtcOffset):
            if _UNIX_TIMES[0] < event.seconds < _UNIX_TIMES[1]:
                self._all[-1].offset = event.seconds
        elif isinstance(event, Reboot):
            self._begin_part()
        elif self.origin and event != self.origin:
            raise InputError("it gives one vehicle two origins")
        else:
            self.origin = event

    def _add_sample(self, sample: MotionSample) -> None:
        time = sample.time
        self._steps_back += time < self._previous
        self._previous = time
        if not -_STEP_BACK <= time - self._all[-1].end <= _STEP_FORWARD:
            self._begin_part()
        part = self._all[-1]
        part.rows += 1
        part.start, part.end = min(part.start, time), max(part.end, time)
        part.positions += sample.position is not None
        part.attitudes += sample.attitude is not None
        part.on_earth |= sample.frame != WorldFrame.LOCAL
        if part.duration > MAX_DURATION:
            raise InputError(TOO_LONG)
        self._pending.append(row.to_row(sample))
        if len(self._pending) == row.BLOCK_ROWS:
            self._flush()

    def _flush(self) -> None:
        self._spool.append(np.array(self._pending, float))
        self._pending.clear()
        if len(self._spool) > MAX_SAMPLES:
            raise InputError(f"a vehicle may have at most {MAX_SAMPLES:,} samples")

    def _begin_part(self) -> None:
        last = self._all[-1]
        if last.rows:
            self._all.append(Part(last.first_row + last.rows))
        if len(self._all) > MAX_PARTS:
            self._refuse_reversed()
            raise InputError(f"its time jumps more than {MAX_PARTS} times; {_TIME_ADVICE}")

    def _refuse_reversed(self) -> None:
        if self._steps_back > 0.75 * max(len(self._spool) + len(self._pending) - 1, 0):
            raise InputError("its time runs backwards; sort the rows by time, oldest first")

    def _moves(self, part: Part) -> bool:
        low, high = np.full(3, np.nan), np.full(3, np.nan)
        for rows in self._spool.blocks(part.first_row, part.first_row + part.rows):
            low = np.fmin(low, np.fmin.reduce(rows[:, row.POSITION]))
            high = np.fmax(high, np.fmax.reduce(rows[:, row.POSITION]))
        return bool((high > low + PARKED).any())

    def _choose(self, parts: list[Part]) -> list[Part]:
        usable = [p for p in parts if min(p.positions, p.attitudes) > 1 and p.duration > 0]
        if not usable:
            raise InputError(_why_unusable(parts))
        wanted = self._log.settings.replay.part
        if wanted and len(usable) > 1:
            if wanted > len(usable):
                raise InputError(f"setting replay.part is {wanted}, of {len(usable)} parts")
            used = [usable[wanted - 1]]
        else:
            # A boot on the bench may well outlast the flight.
            flown = [part for part in usable if len(usable) > 1 and self._moves(part)]
            used = _joined(flown or usable)
        if wanted > len(usable):
            self._log.warn(f"setting replay.part is {wanted}, and it has only one part")
        if len(usable) > 1:
            lengths = ", ".join(f"{part.duration:.1f}" for part in usable[:10])
            numbers = ", ".join(str(usable.index(part) + 1) for part in used)
            self._log.warn(
                f"the clock restarts, as at a reboot, which leaves {len(usable)} parts "
                f"({lengths}{', ...' * (len(usable) > 10)} s); using {numbers} "
                "(setting replay.part)"
            )
        if lost := sum(part.rows for part in parts) - sum(part.rows for part in usable):
            self._log.warn(f"left out {lost} samples that a jump in time cuts off from the rest")
        return used


def _one_vehicle(log: Log, vehicle: Vehicle) -> Iterator[Event]:
    """Stream a vehicle's events, unless they turn out to be those of two."""
    twins = Twins()
    for event in log.read(vehicle):
        position = event.position if isinstance(event, MotionSample) else None
        if position is not None and twins.add(position.tolist()):
            raise InputError(f"{TWINS[0]}: {log.why_twins.format(vehicle.name)}")
        yield event


def _without_stray_times(events: Iterable[Event], log: Log) -> Iterator[Event]:
    """Drop samples with no time, and a few far from the clock that resumes after them."""
    trusted = last = math.nan
    strays = 0
    held: list[Event] = []
    for event in events:
        if not isinstance(event, MotionSample):
            held.append(event)
        elif not abs(event.time) < 1e19:
            strays += 1
        else:
            time = event.time
            jumped, last = abs(time - last) > _STEP_BACK, time
            if held and jumped and trusted <= time <= trusted + _STEP_FORWARD:
                low, high = trusted - _STEP_BACK, time + _STEP_BACK
                kept = [e for e in held if not isinstance(e, MotionSample) or low <= e.time <= high]
                strays += len(held) - len(kept)
                yield from kept
                trusted = max([trusted, *(e.time for e in kept if isinstance(e, MotionSample))])
                held = []
            held.append(event)
            if not abs(time - trusted) > _STEP_BACK or len(held) > _MOST_STRAYS:
                yield from held
                held, trusted = [], time
    yield from held
    if strays:
        log.warn(f"left out {strays} samples whose time is missing or far from their neighbours'")


def _joined(parts: list[Part]) -> list[Part]:
    """Return the longest part, with its neighbours in the same time and the same space."""

    def join(before: Part, after: Part) -> bool:
        placed = all(part.offset is not None and part.on_earth for part in (before, after))
        return placed and 0 < after.span[0] - before.span[1] <= _LONGEST_REBOOT

    first = last = max(range(len(parts)), key=lambda index: parts[index].duration)
    while first > 0 and join(parts[first - 1], parts[first]):
        first -= 1
    while last + 1 < len(parts) and join(parts[last], parts[last + 1]):
        last += 1
    return parts[first : last + 1]


def _why_unusable(parts: list[Part]) -> str:
    if not parts:
        return "it holds no samples"
    if not any(part.positions for part in parts):
        return "it holds no position"
    if not any(part.attitudes for part in parts):
        return "it holds no attitude"
    if len(parts) > 1:
        return f"its time jumps before there are two poses; {_TIME_ADVICE}"
    return "it needs positions and attitudes at two different times at least"
