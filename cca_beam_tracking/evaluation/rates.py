"""Decibels, and the rates that a signal-to-noise ratio supports."""

from __future__ import annotations

import numpy as np

from cca_beam_tracking.common.types import Floats

FLOOR_DB = -100.0
"""Stands for no signal at all, so that every figure is finite."""
DEEP_FADE_DB = 10.0
"""A link this far below the limit, or further, is in a deep fade."""

# IEEE 802.11ad control and single-carrier modes: receiver sensitivity [dBm] and PHY rate [bit/s].
# MCS 5 is left out, since MCS 6 and 7 are faster and need no more.
_SENSITIVITY = np.array([-78, -68, -66, -65, -64, -63, -62, -61, -59, -55, -54, -53])
_RATE = 1e6 * np.array([0, 27.5, 385, 770, 962.5, 1155, 1540, 1925, 2310, 2502.5, 3080, 3850, 4620])
_CHANNEL_WIDTH = 2.16e9
# The sensitivities assume kTB at 290 K over that channel, with a 10 dB noise figure.
_ASSUMED_NOISE = 10 * np.log10(1.380649e-23 * 290 * _CHANNEL_WIDTH * 1e3) + 10


def decibels(ratio: Floats) -> Floats:
    """Return a power ratio in decibels, no lower than the floor."""
    return 10 * np.log10(np.maximum(ratio, 10 ** (FLOOR_DB / 10)))


def spectral_efficiency(snr_db: Floats) -> Floats:
    """Return Shannon's rate [bit/s/Hz]; exactly 0 at the floor."""
    return np.where(snr_db <= FLOOR_DB, 0.0, np.log2(1 + 10 ** (snr_db / 10)))


def throughput(sinr_db: Floats, bandwidth: float) -> Floats:
    """Return the PHY rate of the fastest 802.11ad mode that the SINR allows [bit/s].

    In a channel that is not 2.16 GHz wide, the modes run at a clock scaled to fit it.
    """
    mode = np.searchsorted(_SENSITIVITY - _ASSUMED_NOISE, sinr_db, side="right")
    return _RATE[mode] * (bandwidth / _CHANNEL_WIDTH)
