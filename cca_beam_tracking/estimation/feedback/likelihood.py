"""What a block of readings says of a link's pointing error and its level.

Reading j, with the path's loss taken out, is modelled as::

    y_j = level + G_j(e) + noise

where G_j is the gain [dB] of the beam that it was taken with, if the peer is e off its bearing. G
has nulls and side lobes, on which a linearised filter settles. So the posterior is summed over a
fixed set of points e, and the level is integrated out at each. The prior on e, the noise and the
level's steps all have heavy tails: the other end widens, probes and errs without telling us.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Floats

_RINGS = (0.35, 0.7, 1.1, 1.55, 2.1, 2.8, 3.8, 5.3, 7.5)
"""Radii of the points, in deviations. A block seldom leaves less than a third of a deviation."""
_SPOKES = 12
# Tuned on the cases of docs/results.md.
_PRIOR_FREEDOM, _NOISE_FREEDOM = 6, 5
"""Degrees of freedom of the Student's t that the error and the noise follow."""
_STEP, _STEP_ODDS = 6.0, 0.05
"""The scale of a step in the level [dB], which is Cauchy, and its odds in a block."""


class Posterior(NamedTuple):
    """Two angles and the level, in units that make their prior standard normal."""

    shift: Floats
    covariance: Floats


@functools.cache
def points() -> tuple[Floats, Floats]:
    """Return points, shape (2, n), and weights of a Student's t with unit covariance."""
    radii = np.array(_RINGS)
    edges = np.array((radii[0] / 2, *(radii[1:] + radii[:-1]) / 2, math.inf))
    beyond = (1 + edges**2 / (_PRIOR_FREEDOM - 2)) ** (-_PRIOR_FREEDOM / 2)
    weights = np.r_[1 - beyond[0], np.repeat(-np.diff(beyond) / _SPOKES, _SPOKES)]
    angles = (np.arange(_SPOKES) + np.arange(len(radii))[:, None] / 2) * math.tau / _SPOKES
    places = np.r_[0, (radii[:, None] * np.exp(1j * angles)).ravel()]
    places /= math.sqrt(weights.dot(places.real**2))
    return np.array((places.real, places.imag)), weights


def weigh(residuals: Floats, root: Floats, noise: float) -> Posterior:
    """Return the posterior after one block.

    Parameters
    ----------
    residuals
        Shape (readings, points): each reading less the gain at each point and the mean level [dB].
    root
        The Cholesky factor of the prior covariance of the two angles and the level.
    noise
        The variance of a reading [dB²].
    """
    places, prior = points()
    count = len(residuals)
    mean = residuals.sum(axis=0) / count
    scatter = np.square(residuals - mean).sum(axis=0)
    innovation, deviation = mean - root[2, :2].dot(places), root.item(2, 2)
    # A steady error's loss looks like a lower level. Counted afresh in each block, it would make
    # the filter too sure; so only the innovation's linear part is used, and the rest is noise.
    linear = prior.dot(innovation) + places.dot(prior * innovation).dot(places)
    blur = noise / count + prior.dot((innovation - linear) ** 2)
    # The level, given the angles, is Gaussian, or else has stepped.
    steady, squared = deviation**2 + blur, linear**2
    stepped = steady + _STEP**2
    held = np.exp(squared / (-2 * steady)) / math.sqrt(steady)
    level = held + _STEP_ODDS / math.sqrt(stepped) / (1 + squared / stepped)
    fit = (1 + scatter / (_NOISE_FREEDOM * noise)) ** (-(_NOISE_FREEDOM + count - 1) / 2)
    weights = prior * level * fit
    weights /= weights.sum()
    gain = 1 - blur / stepped - held / level * (blur / steady - blur / stepped)
    samples = np.concatenate((places, [gain * linear / deviation]))
    shift = samples.dot(weights)
    samples -= shift[:, None]
    covariance = (samples * weights).dot(samples.T)
    covariance[2, 2] += gain.dot(weights) * blur / deviation**2
    # The points cannot show a posterior finer than their own spacing.
    return Posterior(shift, 0.97 * covariance + 0.03 * np.eye(3))
