"""Gain, against sums over every element and against an outside library."""

import math

import element_sums
import numpy as np
import pytest
from element_sums import configured

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam

ARRAYS = {
    "default": {},
    "planar": {"array__shape": "planar"},
    "odd": {"array__columns": 17, "leader__rows": 5, "array__radius": 0.007},
    "one row": {"leader__rows": 1},
    "tr38901": {"array__element": "tr38901"},
    "two bits": {"array__phase_bits": 2},
    "all at once": {
        "array__phase_bits": 3,
        "array__element": "tr38901",
        "leader__dead_elements": "10%",
    },
}


def beams_and_directions(array, count):
    """Random subarrays, each looked at along its aim, near it, anywhere, and from both poles."""
    rng = np.random.default_rng(1)
    beams, azimuths, polars = [], [], []
    for _ in range(count):
        rows, columns = rng.integers(1, (array.rows + 1, array.columns + 1)).tolist()
        row, column = rng.integers((array.rows - rows + 1, array.columns)).tolist()
        azimuth, polar = rng.uniform(-np.pi, np.pi), rng.uniform(0, np.pi)
        beams.append(Beam(row, rows, column, columns, azimuth, polar, rows, columns, 0, 0))
        azimuths.append([azimuth, azimuth + 0.01, *rng.uniform(-np.pi, np.pi, 3)])
        polars.append([polar, abs(polar - 0.004), rng.uniform(0, np.pi), 0, np.pi])
    return beams, np.array(azimuths), np.array(polars)


@pytest.mark.parametrize("name", ARRAYS)
def test_gain_is_the_sum_over_elements(name):
    settings = configured(**ARRAYS[name])
    array = build_array(settings, "leader")
    beams, azimuths, polars = beams_and_directions(array, 12)
    expected = [
        [
            element_sums.gain(settings, "leader", beam, *toward, array.live)
            for toward in zip(*angles, strict=True)
        ]
        for beam, *angles in zip(beams, azimuths, polars, strict=True)
    ]
    np.testing.assert_allclose(array.gain(beams, azimuths, polars), expected, 1e-9, 1e-9)


@pytest.mark.parametrize("name", ["default", "planar", "odd", "tr38901"])
def test_gain_agrees_with_phased_array_modeling(name):
    outside = pytest.importorskip("phased_array")
    settings = configured(**ARRAYS[name])
    array = build_array(settings, "leader")
    wavenumber = outside.wavelength_to_k(settings.radio.wavelength)
    beams, azimuths, polars = beams_and_directions(array, 6)
    gains = array.gain(beams, azimuths, polars)
    for index, direction in np.ndindex(gains.shape):
        beam, azimuth, polar = beams[index], azimuths[index, direction], polars[index, direction]
        inside = element_sums.subarray(settings, "leader", beam)
        x, y, z = element_sums.geometry(settings, "leader")[0][inside].T
        weights = outside.steering_vector(
            wavenumber, x, y, math.degrees(beam.polar), math.degrees(beam.azimuth), z
        ) / math.sqrt(len(x))
        np.testing.assert_allclose(array.weights(beam)[inside], weights, atol=1e-9)
        weights *= element_sums.element_fields(settings, "leader", azimuth, polar)[inside]
        field = outside.array_factor_vectorized(
            np.array([polar]), np.array([azimuth]), x, y, weights, wavenumber, z
        )
        assert gains[index, direction] == pytest.approx(abs(field[0]) ** 2, rel=1e-9, abs=1e-9)


def test_an_aimed_subarray_has_a_gain_of_its_size():
    array = build_array(configured(), "leader")
    across_the_seam = Beam(7, 40, 58, 12, math.pi, 1.1, 40, 12, 0, 0)
    assert array.gain([across_the_seam], np.array([-math.pi]), np.array([1.1])) == pytest.approx(
        480
    )
    assert array.ideal_gain(np.array(0.0), np.array(1.0)) == pytest.approx(112 * 22)


def test_the_planar_baseline_sees_only_120_degrees():
    array = build_array(configured(array__shape="planar"), "follower")
    azimuths = np.radians([0, 59, -60, 61, -100, 180])
    beams = [Beam(0, 16, 0, 64, azimuth, 1.3, 16, 64, 0, 0) for azimuth in azimuths]
    expected = [1024, 1024, 1024, 0, 0, 0]
    assert array.gain(beams, azimuths, np.array(1.3)) == pytest.approx(expected)
    assert array.ideal_gain(azimuths, np.array(1.3)) == pytest.approx(expected)


@pytest.mark.parametrize("bits", [1, 2, 3, 6])
def test_rounded_phases_cost_what_theory_says(bits):
    array = build_array(configured(array__phase_bits=bits), "leader")
    beam = Beam(0, 112, 25, 21, 0.37, 1.234, 112, 21, 0, 0)
    kept = array.gain([beam], np.array([0.37]), np.array([1.234])) / (112 * 21)
    assert kept == pytest.approx(np.sinc(2.0**-bits) ** 2, rel=0.02)


def test_many_beams_are_scored_in_blocks_with_the_same_result():
    array = build_array(configured(array__phase_bits=4), "leader")
    beams, azimuths, polars = beams_and_directions(array, 70)
    alone = [
        array.gain([beams[at]], azimuths[at : at + 1], polars[at : at + 1]) for at in range(70)
    ]
    np.testing.assert_allclose(array.gain(beams, azimuths, polars), np.vstack(alone), atol=1e-9)
    assert array.gain([], np.zeros(0), np.zeros(0)).shape == (0,)
