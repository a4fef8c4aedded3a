"""How strongly a follower radiates, and the power that keeps it under a cap.

EIRP is the transmit power times the gain. A command carries no power, so one power serves every
beam: that at which the strongest beam meets ``radio.max_eirp``.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Literal

import numpy as np

from cca_beam_tracking.antenna.array import AntennaArray
from cca_beam_tracking.antenna.patterns import BeamPatterns, build_antenna
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.radio import RadioSettings

_AZIMUTHS, _POLARS = np.radians(np.arange(-180, 180, 0.5)), np.radians(np.arange(0, 181, 2))


def peak_gain(settings: Settings, role: Literal["leader", "follower"]) -> float:
    """Return a power gain that none of a role's beams exceeds, in any direction."""
    antenna = build_antenna(settings, role)
    if isinstance(antenna, BeamPatterns):
        return antenna.peak_gain
    rows, columns = antenna.rows, settings.array.max_active_columns or antenna.columns
    if settings.codebook.table_size:
        _, rows, _, columns, *_ = beam_table(antenna, settings)[0]
    return rows * _row_peak(antenna, columns)


def _row_peak(array: AntennaArray, most: int) -> float:
    """Return the greatest gain of up to ``most`` elements of a row, all in phase."""
    polar = _POLARS[array.element(*np.meshgrid(_AZIMUTHS, _POLARS)).max(axis=1).argmax()]
    fields = array.column_amplitudes(np.arange(array.columns), _AZIMUTHS[:, None], polar)
    sums = np.sort(fields, axis=1)[:, ::-1][:, :most].cumsum(axis=1)
    return float((sums**2 / np.arange(1, sums.shape[1] + 1)).max())


def capped_radio(settings: Settings) -> RadioSettings:
    """Return the link budget with the power that a follower may really use."""
    radio = settings.radio
    if not radio.max_eirp:
        return radio
    allowed = 10 ** (radio.max_eirp / 10 - 3) / peak_gain(settings, "follower")
    return dataclasses.replace(radio, power=min(radio.power, max(allowed, 1e-9)))


def peak_eirp(settings: Settings) -> float:
    """Return the EIRP of a follower's strongest beam [dBm]."""
    return 10 * math.log10(1e3 * capped_radio(settings).power * peak_gain(settings, "follower"))
