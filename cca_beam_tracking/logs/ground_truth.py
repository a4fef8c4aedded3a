"""What a vehicle really did, from a second log or from a simulator's own records."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.flight import Flight
from cca_beam_tracking.logs.log import TOPIC_SETTINGS, Log, Vehicle
from cca_beam_tracking.logs.placing import describe_span, relative_frames
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.logs.tracks.track import Track, moved
from cca_beam_tracking.settings import Settings

# No estimator that flies is usually further from its truth [m; degrees].
_FAR, _ASKEW = 15.0, 15.0
_OF_THE_ESTIMATE = ("kind", "delay", "fix", *TOPIC_SETTINGS)


def truth_settings(settings: Settings, flights: Sequence[Flight]) -> Settings:
    """Return the settings without those that choose and describe the estimate's source."""
    defaults = settings.source.declarations()
    # Beside satellite fixes a yaw offset mends a compass. Otherwise it turns a frame that both use.
    compass = any(flight.geodetic for flight in flights) and not settings.source.origin
    names = _OF_THE_ESTIMATE + ("yaw_offset",) * compass
    return settings.updated({f"source.{name}": defaults[name].default for name in names})


def true_vehicle(log: Log, name: str) -> Vehicle:
    """Return the truth in a log of the vehicle called ``name``: a simulator's, if it has one."""
    if log.truth:
        return log.truth
    vehicles = log.vehicles()
    if not vehicles:
        raise InputError(log.why_no_vehicle)
    named = vehicles if len(vehicles) == 1 else [one for one in vehicles if one.name == name]
    if not named:
        raise InputError(
            f"none of its vehicles ({', '.join(one.name for one in vehicles)}) is called {name}; "
            "write the right one to a file of its own with cca-beam convert"
        )
    return named[0]


def with_truth(flight: Flight, truth: Flight, true_log: Log, *, same_log: bool) -> Flight:
    """Return the flight with its truth on its own clock and in its own frame."""
    # Unless each knows UTC for itself, they share the clock that they were logged on.
    by_utc = flight.utc and truth.utc and not same_log
    shift = 0.0 if by_utc else flight.clock_offset - truth.clock_offset
    # A simulator's truth is read from the delayed log itself, and is not late.
    shift += truth.delay
    start = max(flight.track.span[0], truth.track.span[0] + shift)
    end = min(flight.track.span[1], truth.track.span[1] + shift)
    if start >= end:
        raise InputError(
            f"this truth runs {describe_span(truth.track.span, truth.utc)}, and {flight.name} "
            f"{describe_span(flight.track.span, flight.utc)}; the two must be on one clock"
        )
    rotation, translation = _frame(flight, truth, true_log.settings)

    def aligned(rows: Floats) -> Floats:
        rows[:, row.TIME] += shift
        return moved(rows, rotation, translation)

    track = Track.of(map(aligned, truth.track.samples.blocks()), true_log.settings.replay.max_gap)
    distance, angle = _usual_errors(flight.track, track, np.linspace(start, end, 34)[1:-1])
    if distance > _FAR or angle > _ASKEW:
        true_log.warn(
            f"this truth is usually {distance:.1f} m and {angle:.0f}° from {flight.name}: is it "
            "another vehicle's, or in another frame? Name the truths in the order of the logs"
        )
    return dataclasses.replace(flight, truth=track)


def _frame(flight: Flight, truth: Flight, settings: Settings) -> tuple[Rotation, Floats]:
    if flight.origin and truth.origin:
        return relative_frames([flight, truth], settings)[1]
    if flight.geodetic or truth.geodetic:
        placed, local = (flight.name, "this truth")[:: 1 if flight.geodetic else -1]
        raise InputError(
            f"{placed} is on the earth, and {local} has no geodetic origin; give it the origin "
            "columns of a track CSV, or set source.shared_frame if both count from one point"
        )
    return Rotation.identity(), np.zeros(3)


def _usual_errors(estimate: Track, truth: Track, times: Floats) -> tuple[float, float]:
    """Return the median distance [m] and angle [degrees] between two tracks."""
    errors = []
    for time in times[:, None]:
        distance = np.linalg.norm(estimate.position.at(time) - truth.position.at(time))
        cosine = np.abs((estimate.attitude.at(time) * truth.attitude.at(time)).sum())
        if np.isfinite(distance + cosine):
            errors.append((float(distance), math.degrees(2 * math.acos(min(cosine, 1.0)))))
    distance, angle = np.median(errors or [(0.0, 0.0)], axis=0)
    return float(distance), float(angle)
