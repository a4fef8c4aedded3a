"""What one message says, before it is put on the swarm's clock and in its frame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.motion import frames, origin
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.sources.faults import NO_FIX

Place = origin.Origin
"""Any point on the earth."""

QUANTITIES = ("position", "attitude", "velocity", "angular_velocity", "acceleration")

_HALF = math.sqrt(0.5)
_PLACEHOLDER_ATTITUDE_VARIANCE = 1.0
"""MAVROS fills in this much or more when it does not know [rad²]."""
_PLACEHOLDER_POSITION_VARIANCE = 1e4


@dataclass(frozen=True)
class LocalMap:
    """Where local positions count from."""

    place: Place
    radius: float | None = None
    """Of the sphere that an autopilot flattens into its map [m]. None is a tangent plane."""


@dataclass(frozen=True, eq=False)
class Fix:
    """What a satellite receiver says of itself."""

    rtk: bool
    """Its RTK solution is fixed. A floating one can be decimetres to metres off."""
    variance: Floats | None = None
    """East, north and up [m²]."""

    @classmethod
    def of(cls, fix_type: int, level: float = 0.0, vertical: float = 0.0) -> Fix:
        """Read a fix type as MAVLink numbers them, with radial and vertical deviations [m]."""
        return cls(fix_type == 6, position_variance((level**2 / 2, level**2 / 2, vertical**2)))


@dataclass(eq=False)
class Reading:
    """World axes are east-north-up and body axes forward-left-up; units as in a sample."""

    stamp: float
    """On the source's own clock [s]."""
    position: Floats | Place | None = None
    """Local, or on the earth."""
    origin: LocalMap | None = None
    attitude: frames.Quaternion | None = None
    velocity: Floats | None = None
    angular_velocity: Floats | None = None
    acceleration: Floats | None = None
    position_variance: Floats | None = None
    """Along east, north and up, even where the world axes are ECEF."""
    attitude_variance: Floats | None = None
    position_resets: object = None
    """The estimator's counters, or anything else that changes when it steps."""
    attitude_resets: object = None
    position_disowned: bool = False
    """The estimator says that it has no position, whatever its other topics hold."""
    earth_fixed: bool = False
    """The world axes are ECEF after all."""
    fix: Fix | None = None
    stamp_error: float | None = None
    """The most that the stamp is off, where that has been measured [s]."""
    faults: list[tuple[str, str]] = field(default_factory=list)
    """What was wrong with the message, and the likely cause."""

    def is_empty(self) -> bool:
        """Whether the message was about something else, as another vehicle's transform is."""
        said = self.faults or self.origin or self.fix
        return not said and all(getattr(self, name) is None for name in QUANTITIES)


def geodetic_reading(
    stamp: float, latitude: float, longitude: float, height: float, *, sea_level: bool
) -> Reading:
    """Return a reading of a place. Autopilots send 0°, 0° until they know better."""
    if latitude == 0 == longitude:
        return Reading(stamp, faults=[NO_FIX])
    return Reading(stamp, Place(latitude, longitude, height, sea_level))


def is_usable(value: Floats | Place | frames.Quaternion) -> bool:
    """Return whether a reading's value is finite and in range."""
    if isinstance(value, Place):
        return abs(value.latitude) <= 90 and abs(value.longitude) <= 360 and abs(value.height) < 1e6
    return math.hypot(*value) < 1e8


def from_ned(north: float, east: float, down: float) -> Floats:
    """Return a north-east-down vector in east-north-up."""
    return np.array((east, north, -down), dtype=float)


def from_frd(forward: float, right: float, down: float) -> Floats:
    """Return a forward-right-down vector in forward-left-up."""
    return np.array((forward, -right, -down), dtype=float)


def attitude_from_ned(attitude: Iterable[float]) -> frames.Quaternion:
    """Return a forward-right-down body's attitude in north-east-down (x, y, z, w) as ours."""
    x, y, z, w = map(float, attitude)
    return _HALF * (x + y), _HALF * (x - y), _HALF * (w - z), _HALF * (w + z)


def unit_quaternion(attitude: frames.Quaternion) -> frames.Quaternion | None:
    """Return the quaternion normalised, or None if it is too far off to be a rotation."""
    norm = math.hypot(*attitude)
    return tuple(float(part) / norm for part in attitude) if 0.9 < norm < 1.1 else None


def position_variance(diagonal: Sequence[float]) -> Floats | None:
    """Return reported variances [m²], or None for the ways of saying "unknown"."""
    return _variance(diagonal, _PLACEHOLDER_POSITION_VARIANCE)


def attitude_variance(diagonal: Sequence[float]) -> Floats | None:
    """Return reported variances [rad²], or None for the ways of saying "unknown"."""
    return _variance(diagonal, _PLACEHOLDER_ATTITUDE_VARIANCE)


def level_variance(covariance: Floats, position: Floats) -> Floats:
    """Return the variances along east, north and up [m²] of a covariance in ECEF."""
    diagonal = covariance.diagonal()
    if np.count_nonzero(covariance) == np.count_nonzero(diagonal) and np.ptp(diagonal):
        # The correlations were left out, and only the sum holds whatever they were.
        return np.full(3, diagonal.sum())
    axes = frames.variance_axes(WorldFrame.EARTH, position)
    return np.asarray((axes.T @ covariance @ axes).diagonal().clip(min=0.0))


def _variance(diagonal: Sequence[float], placeholder: float) -> Floats | None:
    if diagonal[0] < 0:
        return None
    known = [value if 0 < value < placeholder else 0.0 for value in diagonal]
    return np.array(known, dtype=float) if any(known) else None
