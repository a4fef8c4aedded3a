"""The link budget: Friis' law, oxygen and thermal noise."""

from __future__ import annotations

import math
from typing import TypeVar

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings.radio import RadioSettings

Distance = TypeVar("Distance", float, Floats)

_BOLTZMANN = 1.380649e-23
_TEMPERATURE = 290.0


def noise_power(radio: RadioSettings) -> float:
    """Return kTB at 290 K times the noise figure [W]."""
    return _BOLTZMANN * _TEMPERATURE * radio.bandwidth * 10 ** (radio.noise_figure / 10)


def unit_gain_snr(radio: RadioSettings, distance: Distance) -> Distance:
    """Return the linear SNR at ``distance`` [m] with a gain of 1 at both ends."""
    spreading = (radio.wavelength / (4 * math.pi * distance)) ** 2
    absorption = 10 ** (-radio.absorption * distance / 1e4)
    return radio.power / noise_power(radio) * spreading * absorption
