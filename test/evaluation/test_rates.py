import numpy as np
import pytest

from cca_beam_tracking.evaluation.rates import decibels, spectral_efficiency, throughput

NOISE_DBM = -70.63
# MCS 0 to 12 of IEEE 802.11ad.
SENSITIVITY_DBM = [-78, -68, -66, -65, -64, -62, -63, -62, -61, -59, -55, -54, -53]
MEGABITS = [27.5, 385, 770, 962.5, 1155, 1251.25, 1540, 1925, 2310, 2502.5, 3080, 3850, 4620]


def test_throughput_is_the_fastest_mode_whose_sensitivity_is_met():
    for power in np.arange(-80.05, -50, 0.1):
        modes = zip(SENSITIVITY_DBM, MEGABITS, strict=True)
        fastest = max((rate for needed, rate in modes if power >= needed), default=0)
        assert throughput(np.array(power - NOISE_DBM), 2.16e9) == fastest * 1e6


@pytest.mark.parametrize("bandwidth", [1e8, 2.16e9, 8.64e9])
def test_throughput_never_passes_shannon(bandwidth):
    sinr_db = np.arange(-100, 60, 0.25)
    assert (throughput(sinr_db, bandwidth) <= bandwidth * spectral_efficiency(sinr_db)).all()


def test_no_signal_is_finite_and_carries_nothing():
    levels = decibels(np.array([0.0, 1.0, 255.0]))
    assert levels[0] == -100
    np.testing.assert_allclose(spectral_efficiency(levels), [0, 1, 8], atol=0, rtol=1e-12)
