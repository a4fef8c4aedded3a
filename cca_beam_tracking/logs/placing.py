"""Putting several flights into one time and one space."""

from __future__ import annotations

import dataclasses
import heapq
import itertools
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.flight import Flight
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.track import Track, moved, turned
from cca_beam_tracking.motion.origin import Origin
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.replay import ReplaySettings

MAX_RANGE = 100e3
"""Vehicles that never come this close did not fly together [m]."""

_SAME_POINT = 0.05
_SITE_INTERVAL = 0.1
_IN_TIME = "replay.align_time=start or replay.time_shifts"


@dataclasses.dataclass(frozen=True, eq=False)
class PlacedTrack:
    """A track in the scene's time and frame."""

    name: str
    track: Track
    time_shift: float = 0.0
    """Added to the track's times [s]."""
    rotation: Sequence[float] = (0.0, 0.0, 0.0, 1.0)
    """From the track's frame to the scene's."""
    translation: Sequence[float] = (0.0, 0.0, 0.0)
    true_track: Track | None = None
    """On the track's clock and in its frame. Without it, the track is taken for the truth."""

    @property
    def _scored(self) -> Track:
        return self.true_track or self.track

    @property
    def span(self) -> tuple[float, float]:
        """From when to when there is a pose, and its truth [s]."""
        starts, ends = zip(self.track.span, self._scored.span, strict=True)
        start, end = max(starts), min(ends)
        return start + self.time_shift, end + self.time_shift

    def samples(self) -> Iterator[MotionSample]:
        """Yield the samples in their logged order."""
        rotation, translation = Rotation.from_quat(self.rotation), np.array(self.translation)
        for rows in self.track.samples.blocks():
            rows[:, row.TIME] += self.time_shift
            yield from row.to_samples(moved(rows, rotation, translation))

    def breaks(self) -> Iterator[tuple[float, float]]:
        """Yield, in order, from when to when position or attitude is unknown [s]."""
        shift = self.time_shift
        yield from heapq.merge(
            *(
                ((before[0] + shift, after[0] + shift) for _, before, after in curve.breaks())
                for curve in (self._scored.position, self._scored.attitude)
            )
        )

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        """Return positions and attitudes, NaN where unknown."""
        rotation, logged = Rotation.from_quat(self.rotation), times - self.time_shift
        positions = self._scored.position.at(logged) @ rotation.as_matrix().T + self.translation
        return positions, turned(self._scored.attitude.at(logged), rotation)


def place(flights: Sequence[Flight], settings: Settings) -> list[PlacedTrack]:
    """Align flights, and add the ground site. The first flight's clock and frame are the scene's.

    Flights that cannot have been flown together are refused, with the settings that move them.
    """
    replay = settings.replay
    shifts = _time_shifts(flights, replay)
    poses = _frames(flights, settings)
    offsets = _per_flight(replay.points("offsets"), [0.0] * 3, len(flights), "offsets")
    placed = [
        PlacedTrack(f.name, f.track, shift, turn.as_quat().tolist(), (at + by).tolist(), f.truth)
        for f, shift, (turn, at), by in zip(flights, shifts, poses, offsets, strict=True)
    ]
    start, end = common_span(placed)
    if end - start < settings.timing.slot:
        spans = "; ".join(
            f"{one.name} {describe_span(one.span, flight.utc)}"
            for one, flight in zip(placed, flights, strict=True)
        )
        raise InputError(
            f"the flights do not overlap in time ({spans}); to compose a swarm of them, set "
            f"{_IN_TIME}, and {_in_space(len(flights))} (with --set, or as launch arguments)"
        )
    _require_one_frame(flights, replay)
    if site := _site(flights[0], placed[0], start, end, replay):
        placed.insert(0 if replay.site_role == "leader" else len(placed), site)
    _require_links(placed, len(flights))
    return placed


def common_span(tracks: Sequence[PlacedTrack]) -> tuple[float, float]:
    """Return when the last track starts and the first one ends."""
    return max(one.span[0] for one in tracks), min(one.span[1] for one in tracks)


def known_spans(tracks: Sequence[PlacedTrack]) -> Iterator[tuple[float, float]]:
    """Yield, in order, the stretches of time in which every vehicle has truth."""
    start, end = common_span(tracks)
    for before, after in heapq.merge(*(one.breaks() for one in tracks), [(end, end)]):
        if start < min(before, end):
            yield start, min(before, end)
        start = max(start, after)


def describe_span(span: tuple[float, float], utc: bool) -> str:
    """Say from when to when."""
    start, end = span
    if not (utc and 0 < start < 1e10):
        return f"from {start:.2f} to {end:.2f} s on its own clock"
    date = datetime.fromtimestamp(start, timezone.utc)
    return f"from {date:%Y-%m-%d %H:%M:%S} UTC for {end - start:.1f} s"


def _in_space(count: int) -> str:
    example = ";".join(["0,0,0", "50,0,0", "0,50,0", "..."][: min(count, 4)])
    return f"replay.align_space=start with replay.offsets='{example}'"


def _per_flight(values: list, default: object, count: int, name: str) -> list:
    if values and len(values) != count:
        raise InputError(
            f"setting replay.{name} takes one entry for each of the {count} vehicles, the "
            f"leader's first, and has {len(values)}"
        )
    return values or [default] * count


def _time_shifts(flights: Sequence[Flight], replay: ReplaySettings) -> list[float]:
    shifts = _per_flight(replay.numbers("time_shifts"), 0.0, len(flights), "time_shifts")
    if replay.align_time == "logged":
        return shifts
    starts = [flight.track.span[0] for flight in flights]
    return [starts[0] - start + shift for start, shift in zip(starts, shifts, strict=True)]


def _frames(flights: Sequence[Flight], settings: Settings) -> list[tuple[Rotation, Floats]]:
    """Return the rotation and translation from each flight's frame to the scene's."""
    if settings.replay.align_space == "start":
        return [(Rotation.identity(), -flight.track.first_position) for flight in flights]
    return relative_frames(flights, settings)


def relative_frames(flights: Sequence[Flight], settings: Settings) -> list[tuple[Rotation, Floats]]:
    """Return the rotation and translation from each flight's frame to the first one's."""
    origins = [flight.origin for flight in flights if flight.origin]
    if len(origins) < len(flights):
        return [(Rotation.identity(), np.zeros(3))] * len(flights)
    if len({origin.sea_level for origin in origins}) > 1:
        geoid_height = settings.source.geoid
        if geoid_height is None:
            by_datum = {o.sea_level: f.name for o, f in zip(origins, flights, strict=True)}
            raise InputError(
                f"{by_datum[True]} has heights above sea level, and {by_datum[False]} above the "
                "ellipsoid; set source.geoid_height to the geoid height at the field, in metres"
            )
        origins = [origin.above_ellipsoid(geoid_height) for origin in origins]
    to_scene = origins[0].rotation.inv()
    return [
        (to_scene * origin.rotation, to_scene.apply(origin.position - origins[0].position))
        for origin in origins
    ]


def _require_one_frame(flights: Sequence[Flight], replay: ReplaySettings) -> None:
    if len(flights) == 1 or replay.offsets or replay.align_space == "start":
        return
    unplaced = [flight for flight in flights if flight.origin is None]
    if any(flight.own_origin for flight in unplaced) or 0 < len(unplaced) < len(flights):
        names = ", ".join(flight.name for flight in unplaced)
        raise InputError(
            f"there is no geodetic origin for {names}, so nothing says where the vehicles are "
            "from one another; give each one's origin in replay.offsets, or set "
            + _in_space(len(flights))
        )
    for first, second in itertools.combinations(unplaced, 2):
        if np.abs([first.track.first_position, second.track.first_position]).max() < _SAME_POINT:
            raise InputError(
                f"{first.name} and {second.name} both start at 0, 0, 0 and have no geodetic "
                f"origin; to place them, set {_in_space(len(flights))}"
            )


def _require_links(placed: Sequence[PlacedTrack], flights: int) -> None:
    """Refuse two vehicles that are always at one place, and a follower never in reach."""
    times = np.linspace(*common_span(placed), 66)[1:-1, None]
    positions = np.array([[one.truth(time)[0][0] for time in times] for one in placed])
    for first, second in itertools.combinations(range(len(placed)), 2):
        ranges = np.linalg.norm(positions[first] - positions[second], axis=1)
        ranges = ranges[np.isfinite(ranges)]
        pair = f"{placed[first].name} and {placed[second].name}"
        if len(ranges) and ranges.max() < _SAME_POINT:
            raise InputError(
                f"{pair} are at one point throughout; to compose a swarm, set "
                f"{_in_space(flights)}, and replay.time_shifts for different stretches of a flight"
            )
        if first == 0 and len(ranges) and ranges.min() > MAX_RANGE:
            advice = _in_space(flights) if flights == len(placed) else "the site nearer"
            raise InputError(
                f"{pair} are {ranges.min() / 1e3:.0f} km apart, and {MAX_RANGE / 1e3:.0f} km is "
                f"the most; to bring them together, set {advice}"
            )


def _site(
    flight: Flight, placed: PlacedTrack, start: float, end: float, replay: ReplaySettings
) -> PlacedTrack | None:
    """Return a level array that faces east, fixed where the settings say."""
    if points := replay.points("site"):
        position = flight.track.first_position + points[0]
    elif points := replay.points("site_geodetic"):
        if flight.origin is None:
            raise InputError(f"{flight.name} has no geodetic origin; use replay.site instead")
        site = Origin(points[0][0], points[0][1], points[0][2], flight.origin.sea_level)
        position = flight.origin.rotation.inv().apply(site.position - flight.origin.position)
    else:
        return None
    still = row.to_row(
        MotionSample(0.0, position, np.array([0.0, 0.0, 0.0, 1.0]), np.zeros(3), np.zeros(3))
    )
    ticks = range(int((end - start) / _SITE_INTERVAL) + 2)

    def blocks() -> Iterator[Floats]:
        for first in ticks[:: row.BLOCK_ROWS]:
            block = np.array(ticks[first : first + row.BLOCK_ROWS])
            rows = np.tile(still, (len(block), 1))
            rows[:, row.TIME] = start + block * _SITE_INTERVAL
            yield rows

    track = Track.of(blocks(), replay.max_gap)
    return PlacedTrack("ground site", track, 0.0, placed.rotation, placed.translation)
