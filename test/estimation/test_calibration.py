import numpy as np
import pytest
from scipy.stats import norm

from cca_beam_tracking.estimation.calibration import (
    _SPOILED,
    Calibrator,
    axis_confidence,
    deviations_for,
)


@pytest.mark.parametrize("confidence", [0.97, 0.99])
@pytest.mark.parametrize("scale", [0.01, 30.0])
@pytest.mark.parametrize("freedom", [3, 1000], ids=["heavy tails", "gaussian"])
def test_misses_come_at_the_stated_rate_whatever_the_errors(confidence, scale, freedom):
    squared_errors = (scale * np.random.default_rng(0).standard_t(freedom, (6000, 3))) ** 2
    calibrator, limit, misses = Calibrator(confidence), deviations_for(confidence) ** 2, []
    for squared in squared_errors:
        misses.append(squared > limit * np.array(calibrator.factors))
        calibrator.add(squared.tolist())
    spoiled = np.mean(misses[500:]) * _SPOILED
    assert spoiled == pytest.approx(1 - axis_confidence(confidence), rel=0.25)


def test_two_gaussian_ranges_hold_together_with_the_confidence():
    assert (1 - 2 * norm.sf(deviations_for(0.9))) ** 2 == pytest.approx(0.9)


def factors_after(*spells):
    calibrator, factors = Calibrator(0.99), []
    for ratio, count in spells:
        for _ in range(count):
            calibrator.add([ratio] * 3)
        factors.append(calibrator.factors[0])
    return factors


def test_a_manoeuvre_is_followed_at_once_and_let_go_slowly():
    calm, begun, _, ending, over = factors_after((1, 50), (6, 2), (6, 8), (1, 2), (1, 20))
    assert begun / calm == pytest.approx(3.4, abs=0.3)
    assert ending / calm == pytest.approx(3.5, abs=0.3)
    assert 1 < over / calm < 1.2


def test_one_wild_error_is_soon_forgotten():
    calm, _, later = factors_after((1, 100), (1e4, 1), (1, 80))
    assert later < 1.3 * calm


def test_a_long_calm_does_not_use_up_the_margin():
    assert factors_after((1, 2000)) == pytest.approx([0.3])
