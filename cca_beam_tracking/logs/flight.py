"""One vehicle of one log, read into a track."""

from __future__ import annotations

import collections
import unicodedata
from dataclasses import dataclass

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.checking import CheckedRows
from cca_beam_tracking.logs.cleaning import Cleaner
from cca_beam_tracking.logs.formats import showing_progress
from cca_beam_tracking.logs.log import Log, Vehicle
from cca_beam_tracking.logs.parts import PARKED, Parts
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.figures import extent
from cca_beam_tracking.logs.tracks.track import Track
from cca_beam_tracking.logs.tracks.truth import Break
from cca_beam_tracking.motion.origin import Origin

# No aircraft climbs this far and stays this still [m]. As degrees, the second is 5 km.
_CLIMB, _LEAST_SWAY = 3.0, 0.05
# A step this long moves a vehicle to another place [m].
_LEAP = 100.0
# An estimator with nothing to hold it wanders at up to this speed [m/s].
_DRIFT = 2.0
# A position that is back this soon was an outlier [s].
_GLITCH = 2.0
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
    delay: float = 0.0
    """What was taken off the logged times, because the samples were that old [s]."""
    truth: Track | None = None
    """What really happened, on the track's clock and in its frame, if that is known apart."""


def read_flight(log: Log, vehicle: Vehicle) -> Flight:
    """Read the usable part of a vehicle's flight. What is left out joins the log's warnings."""
    with showing_progress(log):
        parts = Parts(log, vehicle)
    max_gap = log.settings.replay.max_gap
    cleaner = Cleaner(parts)
    checked = CheckedRows(cleaner, log, vehicle)
    track = Track.of(checked.blocks(), max_gap)
    losses = [
        f"{count} {reason}" for reason, count in (cleaner.left_out + checked.left_out).items()
    ]
    if min(len(track.position.knots), len(track.attitude.knots)) < 2 or not np.less(*track.span):
        raise InputError(
            "it has no stretch with both position and attitude"
            + (f", after leaving out {' and '.join(losses)}" if losses else "")
        )
    whose = f"{vehicle.name}: " if list(log.vehicles()) != [vehicle] else ""
    notes = [f"left out {loss}" for loss in losses] + checked.findings
    for name in log.settings.source.changed(*log.idle_settings(vehicle)):
        sections = "source or replay" if name.endswith("_axes") else "source"
        notes.append(f"the {sections} setting {name} does not apply to it")
    positions = sum(int(row.has(rows, row.POSITION).sum()) for rows in track.samples.blocks())
    if (untimely := positions - len(track.position.knots)) > 0.6 * positions:
        notes.append(
            f"{untimely} of its {positions} positions are no later than the one before, and the "
            "truth leaves them out (its times have too few digits, or its rows are repeated)"
        )
    if _is_in_degrees(track):
        notes.append(
            "it climbs by metres while x and y hardly change (are they longitude and latitude? "
            "They must be metres east and north)"
        )
    origin = cleaner.origin
    if (settled := _settling_time(track)) is not None:
        notes.append(
            f"left out the first {settled - track.span[0]:.1f} s, after which its position jumps "
            "to where it flies: its estimator was not ready"
        )
        later = (rows[rows[:, row.TIME] >= settled] for rows in track.samples.blocks())
        track = Track.of(later, max_gap)
    for note in notes + _describe_breaks(track):
        log.warn(whose + note)
    offset, geodetic = parts.used[0].offset, any(part.on_earth for part in parts.used)
    utc, delay = offset is not None, log.settings.source.delay
    return Flight(
        vehicle.name, track, origin, utc, vehicle.own_origin, offset or 0.0, geodetic, delay
    )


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


def _is_in_degrees(track: Track) -> bool:
    """Return whether it holds its place better than any aircraft, where degrees would put it."""
    if not 1 < np.abs(track.position.knots.read(0, 1)[0, 1:3]).max() <= 360:
        return False
    east, north, up = extent(track)
    return bool(0 < max(east, north) < _LEAST_SWAY and up > _CLIMB)


def _settling_time(track: Track) -> float | None:
    """Return when an estimator that began in the wrong place leapt to the right one."""
    leaps = [
        (before, after)
        for kind, before, after in track.position.breaks()
        if np.linalg.norm(after[1:4] - before[1:4])
        > (_LEAP * (1 + after[0] - before[0]) if kind == Break.GAP else PARKED)
    ][:10]
    start, end = track.span
    settled = None
    for index, (before, after) in enumerate(leaps):
        step, time = after[1:4] - before[1:4], float(after[0])
        reach = np.linalg.norm(step)
        # A glitch comes back, and an estimator that has found itself does not.
        back = [
            b[0] for _, b in leaps[index + 1 :] if np.linalg.norm(b[1:4] - before[1:4]) < reach / 2
        ]
        stays = not back
        since = start if settled is None else settled
        wandered = extent(track, since - 1e-6, time).max()
        flies_later = extent(track, back[0] if back else time).max() > PARKED
        if _is_brisk(track, time, end) and not _is_brisk(track, since, time):
            flies_later |= stays
        if reach > _LEAP and wandered <= PARKED:
            brief = back and back[0] - time < _GLITCH
            unready = (flies_later and not brief) or (stays and end - time > time - since)
        elif reach > _LEAP:
            drifted = wandered < _DRIFT * (time - since) or abs(step[2]) > _LEAP
            unready = stays and drifted and (flies_later or end - time > (time - since) / 4)
        else:
            unready = stays and flies_later and wandered < min(PARKED, reach / 4)
        if not (unready and start < time < end - 1):
            break
        settled = time
    return settled


def _is_brisk(track: Track, start: float, end: float) -> bool:
    """Return whether, between two times, the vehicle outruns any drift for a few seconds."""
    positions = track.position.at(np.arange(start, end - 1e-6, 1.0))
    speeds = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    return bool(np.count_nonzero((speeds > _DRIFT) & (speeds < PARKED)) >= 3)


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
