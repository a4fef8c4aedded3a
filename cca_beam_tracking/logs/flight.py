"""One vehicle of one log, read into a track."""

from __future__ import annotations

import collections
import unicodedata
from dataclasses import dataclass

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.cleaning import Cleaner
from cca_beam_tracking.logs.formats import showing_progress
from cca_beam_tracking.logs.log import Log, Vehicle
from cca_beam_tracking.logs.parts import PARKED, Parts
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.figures import extent
from cca_beam_tracking.logs.tracks.track import Track
from cca_beam_tracking.logs.tracks.truth import Break
from cca_beam_tracking.motion.origin import Origin

# A step this long moves a vehicle to another place [m].
_LEAP = 100.0
_BREAK_NAMES = {Break.GAP: "gap", Break.RESET: "estimator reset", Break.JUMP: "jump"}


@dataclass(frozen=True)
class Flight:
    """A track, with what is known of when and where it was flown."""

    name: str
    track: Track
    origin: Origin | None
    """Where the track's 0, 0, 0 is on earth."""
    utc: bool
    """The track's times are Unix time."""
    own_origin: bool = False
    """See :class:`Vehicle`."""
    clock_offset: float = 0.0
    """What was added to the logged times to make them Unix time [s]."""
    geodetic: bool = False
    """Its positions were logged on the earth, so that :attr:`origin` is merely the first."""
    truth: Track | None = None
    """What really happened, on the track's clock and in its frame, if that is known apart."""


def read_flight(log: Log, vehicle: Vehicle) -> Flight:
    """Read the usable part of a vehicle's flight. What is left out joins the log's warnings."""
    with showing_progress(log):
        parts = Parts(log, vehicle)
    max_gap = log.settings.replay.max_gap
    cleaner = Cleaner(parts)
    track = Track.of(cleaner.blocks(), max_gap)
    losses = [f"{count} {reason}" for reason, count in cleaner.left_out.items()]
    if min(len(track.position.knots), len(track.attitude.knots)) < 2 or not np.less(*track.span):
        raise InputError(
            "it has no stretch with both position and attitude"
            + (f", after leaving out {' and '.join(losses)}" if losses else "")
        )
    whose = f"{vehicle.name}: " if list(log.vehicles()) != [vehicle] else ""
    notes = [f"left out {loss}" for loss in losses]
    origin = cleaner.origin
    if (settled := _settling_time(track)) is not None:
        notes.append(
            f"left out the first {settled - track.span[0]:.1f} s, in which the vehicle stands "
            "still, and after which its position jumps to where it flies"
        )
        later = (rows[rows[:, row.TIME] >= settled] for rows in track.samples.blocks())
        track = Track.of(later, max_gap)
    for note in notes + _describe_breaks(track):
        log.warn(whose + note)
    offset, geodetic = parts.used[0].offset, any(part.on_earth for part in parts.used)
    utc = offset is not None
    return Flight(vehicle.name, track, origin, utc, vehicle.own_origin, offset or 0.0, geodetic)


def choose_vehicle(log: Log, name: str, option: str) -> Vehicle:
    """Return the vehicle called ``name``, or the only one. ``option`` is how users name one."""
    vehicles = log.vehicles()
    if not vehicles:
        raise InputError(log.why_no_vehicle)
    if not name and len(vehicles) == 1:
        return vehicles[0]
    exact = [vehicle for vehicle in vehicles if vehicle.name == name]
    loose = [vehicle for vehicle in vehicles if _loosely(vehicle.name) == _loosely(name)]
    if name and len(exact or loose) == 1:
        return (exact or loose)[0]
    problem = f"no vehicle is called {name!r}" if name else f"it holds {len(vehicles)} vehicles"
    names = ", ".join(vehicle.name for vehicle in vehicles)
    raise InputError(f"{problem}; choose among {names} with {option}")


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip("/").casefold()


def _settling_time(track: Track) -> float | None:
    """Return when an estimator that began in the wrong place leapt to the right one."""
    leaps = [
        float(after[0])
        for kind, before, after in track.position.breaks()
        if kind != Break.GAP and np.linalg.norm(after[1:4] - before[1:4]) > _LEAP
    ][:10]
    for start, end in zip([-np.inf, *leaps], [*leaps, np.inf], strict=True):
        if extent(track, start, end).max() > PARKED:
            return start if track.span[0] < start < track.attitude.span[1] - 1 else None
    return None


def _describe_breaks(track: Track) -> list[str]:
    notes = []
    for quantity, curve in (("position", track.position), ("attitude", track.attitude)):
        counts: collections.Counter[Break] = collections.Counter()
        first, longest = np.inf, 0.0
        for kind, before, after in curve.breaks():
            counts[kind] += 1
            first, longest = min(first, before[0]), max(longest, after[0] - before[0])
        if counts:
            listed = ", ".join(
                f"{count} {_BREAK_NAMES[kind]}{'s' * (count > 1)}" for kind, count in counts.items()
            )
            notes.append(
                f"{quantity} has {listed} (from {max(first - track.span[0], 0):.1f} s in, up to "
                f"{longest:.2f} s long); slots there are not scored"
                + (" (setting replay.max_gap)" if counts[Break.GAP] else "")
            )
    return notes
