"""What a radio driver gets from a beam command."""

import math
from types import SimpleNamespace

import element_sums
import numpy as np
import pytest
from element_sums import configured

from cca_beam_tracking.antenna.weights import element_weights, phase_codes
from cca_beam_tracking.common.errors import InputError


def message(**changes):
    fields = {"row": 3, "rows": 9, "column": 57, "columns": 15, "azimuth": -3.1, "polar": 1.2}
    return SimpleNamespace(**fields | changes)


@pytest.mark.parametrize("role", ["leader", "follower"])
def test_weights_steer_the_subarray_and_have_unit_norm(role):
    weights = element_weights(message(), configured(), role)
    np.testing.assert_allclose(
        weights, element_sums.weights(configured(), role, message()), atol=1e-12
    )
    assert np.linalg.norm(weights) == pytest.approx(1)


def test_codes_are_the_rounded_phases_and_dead_elements_are_off():
    settings = configured(array__phase_bits=3, follower__dead_elements="c60")
    codes = phase_codes(message(), settings, "follower")
    expected = element_sums.weights(settings, "follower", message(), np.arange(64) != 60)
    assert set(codes.ravel()) == set(range(-1, 8))
    applied = (codes >= 0) * np.exp(2j * np.pi * codes / 8) / math.sqrt(9 * 14)
    np.testing.assert_allclose(applied, expected, atol=1e-12)


def test_no_beam_turns_every_element_off():
    none, settings = message(rows=0, azimuth=math.nan), configured(array__phase_bits=2)
    assert not element_weights(none, settings, "leader").any()
    assert (phase_codes(none, settings, "leader") == -1).all()


@pytest.mark.parametrize(
    ("changes", "role", "cause"),
    [
        ({"rows": 112}, "follower", "do not fit the follower's array of 16 x 64"),
        ({"row": -1}, "leader", "do not fit"),
        ({"column": 64}, "leader", "do not fit"),
        ({"columns": 0}, "leader", "do not fit"),
        ({"polar": math.inf}, "leader", "not finite"),
        ({}, "array", "neither"),
    ],
)
def test_a_beam_that_is_not_for_this_array_is_refused(changes, role, cause):
    with pytest.raises(InputError, match=cause):
        element_weights(message(**changes), configured(), role)


def test_codes_need_phase_bits():
    with pytest.raises(InputError, match=r"array\.phase_bits"):
        phase_codes(message(), configured(), "leader")
