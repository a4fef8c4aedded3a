import numpy as np
import pytest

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
