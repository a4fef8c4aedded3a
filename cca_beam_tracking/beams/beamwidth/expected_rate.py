"""The choice of a codebook layer by expected rate over the pointing error.

A layer of m rows and n columns, on a link whose SNR at a gain of 1 is S, is worth::

    E log(1 + S G(m, n, error)) = log(1 + S m g(n) eta(b_rows) eta(b_columns))

g(n) is the gain of one row, exactly aimed, and eta the efficiency of :mod:`.loss`. Taking rows and
columns apart is an approximation. With s the scale of an angle's error, and t the polar angle, the
blurs are::

    b_rows    = (pi / 2) sqrt(m² - 1) sin(t) s_polar
    b_columns = sqrt((W sin(t) s_azimuth)² + (D cos(t) s_polar)²)

W and D are the half-width and half-depth, in carrier phase, of a uniform aperture with the same
second moments as the subarray. The rows maximise m eta, and the columns g eta.

The constants were set against numeric integration of the true pattern, which
test/beams/test_beamwidth.py repeats; the hysteresis and the memory are judgement.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.antenna.geometry import Plane
from cca_beam_tracking.antenna.power import capped_radio, peak_gain
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.beams.beamwidth.loss import (
    Efficiency,
    efficiency_at,
    scales_in_bound,
    tail,
)
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.settings import Settings

_HYSTERESIS = 0.2
"""A condition stands until an error or the range changes by this fraction; it costs some 0.1 dB."""
_HARMLESS_BLUR = 0.6
"""Below this, the largest aperture is best at every SNR."""
_NEAR_POLE = 1.2
"""Within this many error scales of a pole, a whole ring beats the columns thought to face."""
_FARTHEST = 1e7
_OFFSET_SCALE = 1.6
"""A Gaussian error costs as much as a heavy-tailed one whose bound is this many times as wide."""
_OFFSET_MEMORY = 20.0
"""How slowly a link's least bound follows a rise [s]."""


class LinkCondition(NamedTuple):
    """A link's errors and strength, held steady so that its layer does not flap."""

    row_blur: float
    """The blur that each row adds."""
    across: float
    """Scale of the error's part that tilts the wavefront across the columns [rad]."""
    along: float
    """Scale of the part that tilts it along the subarray's depth [rad]."""
    azimuth_scale: float
    distance: float
    strength: float
    """Linear SNR for a gain of 1 here, and an ideal beam at the other end."""
    efficiency: Efficiency
    rows: int
    """With ``columns``, the layer of the best expected rate for this link alone."""
    columns: int

    def row_gain(self, rows: int) -> float:
        """Return the steady gain of one column that would give the same mean rate."""
        return rows * self.efficiency.at(self.row_blur * math.sqrt(rows * rows - 1))


class RateModel:
    """Predicts a link's mean rate on any subarray, and finds the best layer.

    A bound that swells with a manoeuvre is mostly tail: the usual error is far smaller. One that
    never shrinks comes from a sensor's offset, which is Gaussian and calls for a wider beam.
    """

    def __init__(self, codebook: Codebook, settings: Settings, role: Role) -> None:
        array = codebook.array
        self._rows, self._columns = array.rows, array.columns
        self._planar = isinstance(array.layout, Plane)
        self._radio = capped_radio(settings)
        self._scale = 1 / scales_in_bound(settings.bounds.confidence)
        # Running sums of the element's field over an arc, for each length that an arc can have:
        # one more than is usual, where both its ends fall exactly on a column.
        self._fields = [[0.0]]
        widths, depths = [], []
        for count in range(1, array.layout.facing_range[1] + 2):
            across, along, normals = array.layout.seen_squarely(count)
            fields = array.element(normals, np.full(count, math.pi / 2))
            self._fields.append([0.0, *np.cumsum(fields).tolist()])
            widths.append(3 * float(across.var()))
            depths.append(3 * float(along.var()))
        self._squared_extents = [(0.0, 0.0), *zip(widths, depths, strict=True)]
        layers = slice(codebook.widest)
        self._widths, self._depths = np.array(widths[layers]), np.array(depths[layers])
        sums = np.array([fields[-1] for fields in self._fields[1:]])
        self._peaks = (sums**2 / np.arange(1, len(sums) + 1))[layers]
        self._best_columns = int(self._peaks.argmax()) + 1
        self._peak = float(self._peaks.max())
        peer = getattr(settings, role.other.value)
        self._peer_gain = (
            peak_gain(settings, role.other.value) if peer.beam_patterns else peer.rows * self._peak
        )
        self._least_row_blur = _HARMLESS_BLUR / self._rows
        self._least_across = _HARMLESS_BLUR / math.sqrt(self._widths[-1] + 1)
        self._least_along = _HARMLESS_BLUR / math.sqrt(self._depths[-1] + 1)
        self._rise = settings.timing.slot / _OFFSET_MEMORY
        self._links: dict[int, tuple[float, LinkCondition]] = {}
        efficiency_at(1.0)  # Builds the tables now, not in the first slot.

    def reset(self) -> None:
        """Forget the earlier slots."""
        self._links = {}

    def conditions(self, bearings: Mapping[int, Bearing]) -> dict[int, LinkCondition]:
        """Take one slot's bearings, and return each link's condition."""
        earlier, self._links, conditions = self._links, {}, {}
        for peer, bearing in bearings.items():
            bound = min(bearing.polar_bound, math.pi) + 1e-9
            least, held = earlier.get(peer) or (bound, None)
            least = min(least + self._rise * (bound - least), bound)
            scale = self._scale * max(_OFFSET_SCALE * least / bound, 1.0)
            conditions[peer] = condition = self._condition(bearing, scale, held)
            self._links[peer] = least, condition
        return conditions

    def _condition(
        self, bearing: Bearing, scale: float, held: LinkCondition | None
    ) -> LinkCondition:
        """Return ``held`` while it still describes the bearing, and else a new condition."""
        azimuth, polar, azimuth_bound, polar_bound, distance = bearing
        level, upright = abs(math.sin(polar)), abs(math.cos(polar))
        azimuth_scale = scale * (azimuth_bound if azimuth_bound < math.pi else math.pi)
        polar_scale = scale * (polar_bound if polar_bound < math.pi else math.pi)
        across, along = level * azimuth_scale, upright * polar_scale
        if level < polar_bound and polar_scale < across:
            # A range that holds a pole spans every azimuth, however small the error is.
            across, azimuth_scale = polar_scale, polar_scale / level
        if self._planar:
            across, along = math.hypot(across * math.cos(azimuth), along * math.sin(azimuth)), 0.0
        row_blur = math.pi / 2 * (level + along) * polar_scale
        pitch = math.tau / self._columns
        if (
            held is not None
            and abs(row_blur - held.row_blur)
            <= _HYSTERESIS * (held.row_blur + self._least_row_blur / 2)
            and abs(across - held.across) <= _HYSTERESIS * (held.across + self._least_across / 2)
            and abs(along - held.along) <= _HYSTERESIS * (held.along + self._least_along / 2)
            and abs(azimuth_scale - held.azimuth_scale)
            <= _HYSTERESIS * (held.azimuth_scale + pitch)
            and abs(distance - held.distance) <= _HYSTERESIS * held.distance
        ):
            return held
        reach = min(max(distance, self._radio.wavelength), _FARTHEST)
        strength = unit_gain_snr(self._radio, reach) * self._peer_gain
        errors = row_blur, across, along
        efficiency = efficiency_at(strength * self._rows * self._peak)
        rows, columns = self._best_layer(*errors, efficiency)
        # A wider beam peaks lower, and a weaker link fears its nulls less.
        widened = efficiency_at(strength * rows * self._peak * columns / self._best_columns)
        if widened is not efficiency:
            rows, columns = self._best_layer(*errors, widened)
        return LinkCondition(*errors, azimuth_scale, distance, strength, widened, rows, columns)

    def needs_ring(self, bearing: Bearing) -> bool:
        """Say whether a peer is so near a pole that any column might be the one to face it."""
        return (
            bearing.azimuth_bound > math.pi / 2
            and math.sin(bearing.polar) < _NEAR_POLE * self._scale * bearing.polar_bound
            and not self._planar
        )

    def column_gain(self, condition: LinkCondition, arc: int, offset: int, columns: int) -> float:
        """Return the steady gain of one row, ``offset`` columns into a facing arc of ``arc``."""
        fields = self._fields[arc]
        width, depth = self._squared_extents[columns]
        # Seen from off its normal, a subarray trades some of its width for depth.
        turned = (width - depth) * math.sin(
            math.pi * (2 * offset + columns - arc) / self._columns
        ) ** 2
        blur = math.sqrt(
            condition.across**2 * (width - turned) + condition.along**2 * (depth + turned)
        )
        peak = (fields[offset + columns] - fields[offset]) ** 2 / columns
        return peak * condition.efficiency.at(blur)

    def facing_chance(self, condition: LinkCondition, arc: int, offset: int, columns: int) -> float:
        """Return the chance that the azimuth error leaves any of those columns facing the peer."""
        margin = (min(offset + columns, arc - offset) - 0.5) * math.tau / self._columns
        if margin >= 10 * condition.azimuth_scale:
            return 1.0
        return 1 - tail(margin / condition.azimuth_scale)

    def _best_layer(
        self, row_blur: float, across: float, along: float, efficiency: Efficiency
    ) -> tuple[int, int]:
        rows, columns = self._rows, self._best_columns
        if row_blur > self._least_row_blur:
            rows = min(round(math.hypot(1, efficiency.best_blur / row_blur)), rows)
        if math.hypot(across / self._least_across, along / self._least_along) > 1:
            blurs = np.sqrt(across**2 * self._widths + along**2 * self._depths)
            columns = int((self._peaks * efficiency.over(blurs)).argmax()) + 1
        return rows, columns
