"""Leaving out of the correction the errors that a flight turns out not to have.

The filter must start out ready for any error, and so goes on fitting a little noise with each.
Automatic relevance determination takes that away. Each group of errors (attitude, a delay, a
link's position) gets a scale s, up to 1, on its prior variance V. The narrower prior gives::

    x' = G x,   P' = G P,   G = (I + P diag((1 - s) / (s V)))^-1
    s <- s sum(x'² / (s V)) / sum(1 - P' / (s V))

which is MacKay's update. Only the beams use x'. The filter keeps its broad prior, so an error that
shows itself late is still learnt, and the stated bounds are the filter's.
"""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.feedback.errors import (
    A_LINK,
    OWN_DELAY,
    PEER_DELAY,
    POSITION,
    SHARED,
    ErrorFilter,
)

_CAUTION = 0.05
"""Added to both sums, so that a scale stays put while nothing is known of its group."""
_UNKNOWN = 0.015
"""While an aim is known no better than this [rad], nothing is left out. Both were tuned."""


class Shrinkage:
    """The correction that the beams use."""

    def __init__(self, errors: ErrorFilter) -> None:
        self._errors = errors
        size = len(errors.mean)
        groups = np.full(size, -1)
        groups[:OWN_DELAY], groups[OWN_DELAY] = 0, 1
        for link, part in enumerate(groups[SHARED:].reshape(-1, A_LINK), start=1):
            part[POSITION], part[PEER_DELAY] = 2 * link, 2 * link + 1
        self._lasting = np.flatnonzero(groups >= 0)
        self._groups = groups[self._lasting]
        self._scales = np.ones(self._groups.max() + 1)
        self._kept = np.eye(size)

    def mean(self) -> Floats:
        """Return x'."""
        errors = self._errors
        return errors.origin + self._kept.dot(errors.mean - errors.origin)

    def deviations(self, link: int, jacobian: Floats) -> tuple[float, float]:
        """Return the deviations of a link's two angles under P' [rad]."""
        view, angles = self._errors.views[link], jacobian[:2]
        spread = angles.dot(self._kept[view]) * angles.dot(self._errors.covariance[view])
        across, down = spread.sum(axis=1).tolist()
        return math.sqrt(abs(across)), math.sqrt(abs(down))

    def refit(self, known_to: float) -> None:
        """Take one step. ``known_to`` is the deviation of the worst known link's aim [rad]."""
        errors, lasting, groups = self._errors, self._lasting, self._groups
        prior = errors.prior[lasting] + 1e-30
        variance = self._scales[groups] * prior
        precision = np.zeros(len(errors.mean))
        precision[lasting] = (1 - self._scales[groups]) / variance
        self._kept = np.linalg.inv(np.eye(len(precision)) + errors.covariance * precision)
        mean = self._kept.dot(errors.mean - errors.origin)[lasting]
        left = (self._kept * errors.covariance).sum(axis=1)[lasting]
        size = np.bincount(groups, mean**2 / variance) + _CAUTION
        learnt = np.bincount(groups, np.maximum(1 - left / variance, 0.0)) + _CAUTION
        # What a sensor states is never left out.
        stated = 1 - np.bincount(groups, errors.unstated[lasting]) / np.bincount(groups, prior)
        least = np.maximum(stated, (known_to / _UNKNOWN) ** 2 + 1e-4)
        self._scales = np.minimum(np.maximum(self._scales * size / learnt, least), 1.0)
