"""One UAV's Kalman filter on the errors that its navigation cannot see.

All links share the array's mounting m and attitude error a (rotation vectors in the array's
frame), a heading error h about the vertical, and the delay t of own stamps. Each link adds the
error p of the relative position, the delay s of the peer's stamps, and a short-lived wander w of
the line of sight. With own angular velocity W, own velocity v and the peer's velocity V::

    true attitude          = attitude * exp(m + a + h up + t W)
    true relative position = relative position + p + distance w + s V - t v

Errors in these terms stay put while the aircraft turn. Each is a random walk or a first-order
Gauss-Markov process. A link's level [dB] is in the state too, since a reading confounds it with
the aim. The readings see only two angles and the level of one link at a time::

    e = (across, down, level) = H x
    x <- x + K (mean(e | readings) - H x),   K = P H' (H P H')^-1
    P <- P + K (cov(e | readings) - H P H') K'

which is assumed-density filtering: :mod:`.likelihood` supplies the two moments.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Floats, Ints
from cca_beam_tracking.settings.feedback import FeedbackSettings

MOUNT, ATTITUDE, HEADING, OWN_DELAY, SHARED = slice(0, 3), slice(3, 6), 6, 7, 8
POSITION, PEER_DELAY, WANDER, LEVEL, A_LINK = slice(0, 3), 3, slice(4, 7), 7, 8
"""Places in a link's own part of the state. Its view of the state is the shared part, then that."""

# Tuned on the cases of docs/results.md, unless a comment gives another origin.
_BIAS_TIME = 60.0
"""How long an error of attitude or a stated one of position lasts [s]: about as long as GPS's."""
_TILT, _HEADING = 0.003, 0.015
"""Attitude errors that no autopilot states [rad], as ArduPilot's simulator shows them."""
_UNSTATED_DRIFT, _STATED_DRIFT = 0.1, 0.5
"""Parts of the driving noise that those imply. A link learns the rest, if there is more."""
_WANDER_TIME = 0.3
_UNKNOWN_LEVEL, _LEVEL_DRIFT = 30.0, 1.0
"""A deviation [dB], and how fast its square grows [dB²/s]."""


class Geometry(NamedTuple):
    """What ties a link's angles to the errors, in one slot."""

    azimuth: float
    polar: float
    distance: float
    to_local: Floats
    """The rotation from the array's frame to east-north-up, in which the velocities are."""
    angular_velocity: Floats
    velocity: Floats
    peer_velocity: Sequence[float]

    def jacobian(self) -> Floats:
        """Return H, shape (3, 16), on a link's view of the state.

        Its first rows are arcs toward greater azimuth and greater polar angle [rad].
        """
        cosine, sine, tilt = math.cos(self.azimuth), math.sin(self.azimuth), math.cos(self.polar)
        level, apart = math.sin(self.polar), self.distance
        # Plain floats: NumPy's overhead would be most of the cost.
        across, down = (-sine, cosine, 0.0), (tilt * cosine, tilt * sine, -level)
        axes, rows = self.to_local.tolist(), []
        spin, velocity = self.angular_velocity.tolist(), self.velocity.tolist()
        # A turn about one of the two moves the peer along the other.
        for arc, turn in ((across, down), (down, (sine, -cosine, 0.0))):
            shift = [_dot(axis, arc) for axis in axes]
            own_delay = _dot(turn, spin) - _dot(shift, velocity) / apart
            shared = *turn, *turn, _dot(turn, axes[2]), own_delay
            position = shift[0] / apart, shift[1] / apart, shift[2] / apart
            rows.append((*shared, *position, _dot(position, self.peer_velocity), *shift, 0.0))
        return np.array((*rows, _LEVEL_ROW))


_LEVEL_ROW = (0.0,) * (SHARED + LEVEL) + (1.0,)


def _dot(one: Sequence[float], other: Sequence[float]) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


class ErrorFilter:
    """The errors' mean and covariance. ``mean`` is replaced, never changed in place."""

    def __init__(self, settings: FeedbackSettings, links: int) -> None:
        size = SHARED + links * A_LINK
        self._parts = [slice(at, at + A_LINK) for at in range(SHARED, size, A_LINK)]
        self.views: list[Ints] = [np.r_[:SHARED, part] for part in self._parts]
        self._blocks = [np.ix_(view, view) for view in self.views]
        self._position_variance = settings.position_error**2
        shared = [settings.mount_error] * 3 + [_TILT] * 3 + [_HEADING, settings.delay_error]
        own = [settings.position_error] * 3 + [settings.delay_error, 0, 0, 0, _UNKNOWN_LEVEL]
        self.unstated = np.square(shared + own * links)
        self.prior = self.unstated.copy()
        """Each error's variance before any reading, which its noise alone never takes it past."""
        self._decay = np.zeros(size)
        self._noise = np.zeros(size)
        """The density of each error's driving noise [unit²/s]."""
        self._decay[ATTITUDE] = self._decay[HEADING] = 1 / _BIAS_TIME
        self._noise[:] = 2 * self._decay * self.prior * _UNSTATED_DRIFT
        for part in self._parts:
            self._decay[part][WANDER] = 1 / _WANDER_TIME
            self._noise[part][LEVEL] = _LEVEL_DRIFT
        self.origin = np.zeros(size)
        """The mean before any reading."""
        self.mean = self.origin
        self.covariance = np.diag(self.prior)

    def start_from(self, mounting: Floats, variance: Floats) -> None:
        """Take the mounting that an earlier flight learnt [rad, rad²], before any reading."""
        self.origin = np.concatenate((mounting, self.origin[3:]))
        self.mean = self.origin
        self.unstated[MOUNT] = self.prior[MOUNT] = variance
        self.covariance[MOUNT, MOUNT] = np.diag(variance)

    def state_attitude(self, variance: Floats) -> None:
        """Take the variance that own attitude sensor states, about the array's axes [rad²]."""
        self._raise_prior(ATTITUDE, variance + _TILT**2)
        self._noise[ATTITUDE] = 2 * (variance + _UNSTATED_DRIFT * _TILT**2) / _BIAS_TIME

    def state_link(self, link: int, stated: Floats, drift: float, wander: float) -> bool:
        """Take a link's noise, and return whether that has raised its covariance.

        Parameters
        ----------
        stated
            The variance of the relative position that the two sensors state [m²].
        drift, wander
            Learnt: of position [m²/s], and of the line of sight [rad²].
        """
        start = self._parts[link].start
        noise, prior = self._noise[self._parts[link]], self.prior[self._parts[link]]
        noise[POSITION] = stated * (2 * _STATED_DRIFT / _BIAS_TIME) + drift
        noise[WANDER], prior[WANDER] = 2 * wander / _WANDER_TIME, 2 * wander
        return self._raise_prior(slice(start, start + 3), stated + self._position_variance)

    def _raise_prior(self, states: slice, variance: Floats) -> bool:
        """A sensor that states a greater error than before has probably made one."""
        rise = variance - self.prior[states]
        if max(rise.tolist()) <= 0:
            return False
        rise = np.maximum(rise, 0.0)
        self.covariance[states, states] += np.diag(rise)
        self.prior[states] += rise
        return True

    def predict(self, step: float) -> None:
        """Let ``step`` pass [s]."""
        kept = np.exp(-step * self._decay)
        self.mean = self.mean * kept
        self.covariance *= kept
        self.covariance *= kept[:, None]
        diagonal = self.covariance.reshape(-1)[:: len(kept) + 1]
        diagonal += np.minimum(np.maximum(self.prior - diagonal, 0.0), step * self._noise)

    def moments(self, link: int, jacobian: Floats) -> tuple[Floats, Floats]:
        """Return the mean and covariance of a link's two angles and its level."""
        block = self.covariance[self._blocks[link]]
        return jacobian.dot(self.mean[self.views[link]]), jacobian.dot(block).dot(jacobian.T)

    def update(
        self, link: int, jacobian: Floats, root: Floats, shift: Floats, left: Floats
    ) -> None:
        """Take what readings have shown of a link, in units that make its prior standard normal.

        Parameters
        ----------
        root
            The Cholesky factor of the covariance from :meth:`moments`.
        shift, left
            The posterior's mean and covariance.
        """
        gain = np.linalg.solve(root, jacobian).dot(self.covariance[self.views[link]])
        self.mean = self.mean + shift.dot(gain)
        self.covariance += gain.T.dot((left - np.eye(3)).dot(gain))

    def set_level(self, link: int, level: float) -> None:
        """Start a link's level afresh, near ``level`` [dB]."""
        at = self._parts[link].start + LEVEL
        self.mean = self.mean.copy()
        self.mean[at] = level
        self.covariance[at] = self.covariance[:, at] = 0.0
        self.covariance[at, at] = _UNKNOWN_LEVEL**2

    def doubt(self, link: int, angle: float, distance: float) -> None:
        """Admit that a link's aim may be ``angle`` off [rad], whatever has been learnt."""
        position = self._parts[link].start + np.arange(3)
        self.covariance[position, position] += (angle * distance) ** 2 / 2
        attitude = np.arange(ATTITUDE.start, ATTITUDE.stop)
        self.covariance[attitude, attitude] += angle**2 / 2

    def forget(self, link: int | None) -> None:
        """Put a link's own errors, or with ``None`` the shared ones, back to their prior."""
        part = slice(SHARED) if link is None else self._parts[link]
        self.mean = self.mean.copy()
        self.mean[part] = self.origin[part]
        self.covariance[part] = self.covariance[:, part] = 0.0
        self.covariance[part, part] = np.diag(self.prior[part])
