"""From errors in position and attitude to a bound on the direction of a peer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.calibration import axis_confidence, deviations_for
from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import Forecast, OwnState, WorldFrame


class PeerState(NamedTuple):
    """A forecast at one time. Attitude is empty where the position is already the array's."""

    position: Sequence[float]
    position_variance: Sequence[float]
    attitude: Sequence[float] = ()
    attitude_variance: Sequence[float] = ()

    @classmethod
    def of(cls, forecast: Forecast, time: float, *, with_attitude: bool) -> PeerState:
        """Interpolate a forecast, which holds its ends."""
        place = min(max((time - forecast.time) / forecast.step, 0.0), len(forecast.position) - 1)
        before = min(int(place), len(forecast.position) - 2)
        fraction = place - before
        tables = [forecast.position, forecast.position_variance]
        if with_attitude and len(forecast.attitude):
            tables += [forecast.attitude, forecast.attitude_variance]
        parts = []
        for table in tables:
            (x, y, z), (next_x, next_y, next_z) = table[before : before + 2].tolist()
            parts.append(
                (
                    x + fraction * (next_x - x),
                    y + fraction * (next_y - y),
                    z + fraction * (next_z - z),
                )
            )
        return cls(*parts)


class LinearisedBounds:
    """Projects Gaussian errors on to the two directions across the line of sight."""

    def __init__(self, confidence: float, peer_offset: Floats) -> None:
        self._deviations = deviations_for(confidence)
        self._peer_offset = peer_offset

    def bearings(self, own: OwnState, peers: Sequence[PeerState]) -> list[Bearing]:
        """Return each peer's direction in the array's frame, with its bounds."""
        # Plain floats: for a few vectors of three, NumPy's overhead would be most of the slot.
        rotation = frames.rotation_matrix(own.attitude.tolist())
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = to_variance_axes = rotation.tolist()
        own_x, own_y, own_z = own.position.tolist()
        # Within a link's range, a peer's east, north and up are ours.
        axes = None
        if own.frame is not WorldFrame.LOCAL:
            axes = frames.variance_axes(own.frame, (own_x, own_y, own_z))
            to_variance_axes = axes.T.dot(rotation).tolist()
        (ex, ey, ez), (nx, ny, nz), (ux, uy, uz) = to_variance_axes
        own_var_x, own_var_y, own_var_z = own.position_variance.tolist()
        about_x, about_y, about_z = own.attitude_variance.tolist()
        bearings = []
        for peer in peers:
            (x, y, z), (var_x, var_y, var_z) = self._array_position(peer, axes)
            x, y, z = x - own_x, y - own_y, z - own_z
            x, y, z = xx * x + yx * y + zx * z, xy * x + yy * y + zy * z, xz * x + yz * y + zz * z
            distance = math.hypot(x, y, z)
            azimuth, polar = math.atan2(y, x), math.atan2(math.hypot(x, y), z)
            cosine, sine, tilt = math.cos(azimuth), math.sin(azimuth), math.cos(polar)
            # Unit vectors in the array's frame, toward greater azimuth and greater polar angle.
            across = (-sine, cosine, 0.0)
            down = (tilt * cosine, tilt * sine, -math.sin(polar))
            spreads = []
            # A turn about one of the two moves the peer along the other.
            for (x, y, z), (axis_x, axis_y, axis_z) in ((across, down), (down, across)):
                shift = (
                    (ex * x + ey * y + ez * z) ** 2 * (var_x + own_var_x)
                    + (nx * x + ny * y + nz * z) ** 2 * (var_y + own_var_y)
                    + (ux * x + uy * y + uz * z) ** 2 * (var_z + own_var_z)
                )
                turn = axis_x**2 * about_x + axis_y**2 * about_y + axis_z**2 * about_z
                spreads.append(self._deviations * math.sqrt(shift / (distance**2 + 1e-12) + turn))
            bearings.append(Bearing(azimuth, polar, *angle_bounds(polar, *spreads), distance))
        return bearings

    def _array_position(
        self, peer: PeerState, axes: Floats | None
    ) -> tuple[Sequence[float], Sequence[float]]:
        if not peer.attitude:
            return peer.position, peer.position_variance
        lever = frames.rotation_matrix(frames.from_euler(*peer.attitude)) @ self._peer_offset
        along_axes = lever if axes is None else lever @ axes
        swing = max(peer.attitude_variance) * (lever @ lever - along_axes**2)
        return (lever + peer.position).tolist(), (swing + peer.position_variance).tolist()


def angle_bounds(polar: float, across: float, down: float) -> tuple[float, float]:
    """Turn bounds on arcs [rad] into bounds on azimuth and polar angle, also near a pole."""
    from_axis = math.sin(polar)
    azimuth_bound = math.pi
    if down < from_axis:
        azimuth_bound = math.atan2(across, math.sqrt(from_axis**2 - down**2))
    # Near a pole, a sideways error also leads away from the pole.
    sideways = math.hypot(from_axis, across) - from_axis
    return azimuth_bound, min(math.hypot(down, sideways), math.pi)


class MonteCarloBounds:
    """Algorithm 2: draws poses, and centres a range on the mean of the angles they give."""

    def __init__(
        self, confidence: float, peer_offset: Floats, draws: int, rng: np.random.Generator
    ) -> None:
        self._rank = min(math.ceil(axis_confidence(confidence) * (draws + 1)), draws) - 1
        self._peer_offset = peer_offset
        self._draws = draws
        self._rng = rng

    def bearings(self, own: OwnState, peers: Sequence[PeerState]) -> list[Bearing]:
        """Return each peer's direction in the array's frame, with its bounds."""
        return [self._bearing(own, peer) for peer in peers]

    def _bearing(self, own: OwnState, peer: PeerState) -> Bearing:
        apart = peer.position - own.position
        errors = self._draw(0.0, own.position_variance + peer.position_variance)
        drawn = apart + errors @ frames.variance_axes(own.frame, own.position).T
        if peer.attitude:
            angles = self._draw(np.array(peer.attitude), np.array(peer.attitude_variance))
            drawn += Rotation.from_euler("xyz", angles).apply(self._peer_offset)
        drawn = drawn @ frames.rotation_matrix(own.attitude.tolist())
        if own.attitude_variance.any():
            drawn = Rotation.from_rotvec(self._draw(0.0, own.attitude_variance)).apply(drawn)
        azimuths, polars = frames.direction_angles(drawn)
        azimuth = math.atan2(np.sin(azimuths).sum(), np.cos(azimuths).sum())
        polar = float(polars.mean())
        errors = np.abs((frames.wrap(azimuths - azimuth), polars - polar))
        azimuth_bound, polar_bound = np.partition(errors, self._rank)[:, self._rank].tolist()
        return Bearing(azimuth, polar, azimuth_bound, polar_bound, math.hypot(*apart))

    def _draw(self, mean: Floats | float, variance: Floats) -> Floats:
        return mean + np.sqrt(variance) * self._rng.standard_normal((self._draws, 3))
