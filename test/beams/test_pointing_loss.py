"""The parts of the expected rate, each against SciPy's integral or the array's own gain."""

import math

import numpy as np
import pytest
from element_sums import configured
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.beams.beamwidth import loss
from cca_beam_tracking.beams.beamwidth.expected_rate import RateModel
from cca_beam_tracking.beams.command import Role

ERRORS = stats.t(4)
QUANTILES = ERRORS.ppf((np.arange(2000) + 0.5) / 2000)
IN_BOUND = ERRORS.ppf((1 + math.sqrt(0.99)) / 2)
SETTINGS = configured()
ARRAY = build_array(SETTINGS, "leader")
CODEBOOK = Codebook(ARRAY, SETTINGS)


def after_calm(bearing, codebook=CODEBOOK):
    """Return a model, and its condition for a bound that has just swollen."""
    model = RateModel(codebook, SETTINGS, Role.LEADER)
    model.conditions({1: bearing._replace(azimuth_bound=1e-6, polar_bound=1e-6)})
    return model, model.conditions({1: bearing})[1]


def steady_gain(gains, strength):
    return np.expm1(np.log1p(strength * gains).mean()) / strength


@given(st.floats(-20, 20))
def test_the_tail_is_students(scales):
    assert loss.tail(scales) == pytest.approx(ERRORS.sf(scales), abs=1e-12)


def test_both_bounds_hold_together_with_the_confidence():
    assert (1 - 2 * ERRORS.sf(loss.scales_in_bound(0.9))) ** 2 == pytest.approx(0.9)


@given(st.floats(0, 6), st.sampled_from([-10, 0, 15, 40]))
def test_the_efficiency_gives_the_mean_rate(blur, level_db):
    snr = 10 ** (level_db / 10)
    expected = steady_gain(np.sinc(blur * QUANTILES / math.pi) ** 2, snr)
    efficiency = loss.efficiency_at(snr)
    assert efficiency.at(blur) == pytest.approx(expected, rel=0.04)
    assert efficiency.over(np.array([blur])) == pytest.approx(efficiency.at(blur))


@pytest.mark.parametrize("polar", [1.5, 0.7])
def test_the_gain_of_rows_is_the_arrays_mean_over_the_polar_error(polar):
    _, condition = after_calm(Bearing(0.0, polar, 1e-6, 0.05, 400.0))
    beam = CODEBOOK.nearest(condition.rows, 1, 0.0, polar)._replace(polar=polar)
    gains = ARRAY.gain([beam], np.zeros((1, 2000)), polar + 0.05 / IN_BOUND * QUANTILES)
    expected = steady_gain(gains, condition.strength * condition.columns)
    assert condition.row_gain(condition.rows) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize(("offset", "columns"), [(7, 8), (0, 8), (2, 18)])
def test_the_gain_of_columns_is_the_arrays_mean_over_the_azimuth_error(offset, columns):
    model, condition = after_calm(Bearing(0.0, math.pi / 2, 0.1, 1e-3, 400.0))
    beam = CODEBOOK.nearest(1, columns, 0.0, math.pi / 2)
    beam = beam._replace(column=21 + offset, azimuth=0.0, polar=math.pi / 2)
    gains = ARRAY.gain([beam], 0.1 / IN_BOUND * QUANTILES[None], np.array(math.pi / 2))
    expected = steady_gain(gains, condition.strength * condition.rows)
    assert model.column_gain(condition, 22, offset, columns) == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize(
    ("shape", "bearing", "first", "columns"),
    [
        ("cylinder", Bearing(0.0, math.pi / 2, 0.3, 1e-3, 400.0), 21, 7),
        ("cylinder", Bearing(0.0, 0.5, 1e-6, 0.3, 400.0), 21, 22),
        ("planar", Bearing(0.8, math.pi / 2, 0.2, 1e-3, 400.0), 0, 22),
    ],
    ids=["seen aslant", "curved in depth", "foreshortened"],
)
def test_a_subarrays_shape_sets_what_an_error_costs(shape, bearing, first, columns):
    settings = configured(array__shape=shape)
    array = build_array(settings, "leader")
    codebook = Codebook(array, settings)
    model, condition = after_calm(bearing, codebook)
    aim = {"column": first, "azimuth": bearing.azimuth, "polar": bearing.polar}
    beam = codebook.nearest(1, columns, *bearing[:2])._replace(**aim)
    # Beyond its bound, an error would also turn elements away from the peer.
    errors = np.clip(QUANTILES[None] / IN_BOUND, -1, 1)
    azimuths, polars = (bearing[axis] + bearing[axis + 2] * errors for axis in (0, 1))
    expected = steady_gain(
        array.gain([beam], azimuths, polars), condition.strength * condition.rows
    )
    assert model.column_gain(condition, 22, 0, columns) == pytest.approx(expected, rel=0.12)


def test_the_chance_that_an_edge_column_still_faces_the_peer():
    model, condition = after_calm(Bearing(0.0, math.pi / 2, 0.5, 1e-3, 80.0))
    # On average, an arc's outermost column lies half a pitch inside the element's sector.
    expected = ERRORS.cdf(math.pi / 64 / (0.5 / IN_BOUND))
    assert model.facing_chance(condition, 22, 0, 1) == pytest.approx(expected)


def test_a_links_strength_counts_the_peers_ideal_beam():
    _, condition = after_calm(Bearing(0.0, 1.5, 0.01, 0.01, 250.0))
    assert condition.strength == pytest.approx(unit_gain_snr(SETTINGS.radio, 250.0) * 16 * 22)


def test_a_bound_that_stays_comes_to_be_read_as_an_offset():
    bearing = Bearing(0.0, 1.5, 0.1, 0.1, 80.0)
    model, swollen = after_calm(bearing)
    rows = [model.conditions({1: bearing})[1].rows for _ in range(6000)]
    assert rows[1000] == swollen.rows
    assert rows[-1] < 0.8 * swollen.rows


@pytest.mark.parametrize("field", ["azimuth_bound", "polar_bound", "distance"])
@pytest.mark.parametrize(("factor", "stands"), [(1.15, True), (1.35, False)])
def test_a_condition_stands_until_something_changes_by_a_fifth(field, factor, stands):
    bearing = Bearing(0.0, 1.5, 0.3, 0.3, 80.0)
    model, before = after_calm(bearing)
    changed = bearing._replace(**{field: factor * getattr(bearing, field)})
    assert (model.conditions({1: changed})[1] is before) == stands


@pytest.mark.parametrize(("polar", "needed"), [(0.018, True), (0.026, False)])
def test_a_ring_is_needed_only_within_about_a_scale_of_the_pole(polar, needed):
    bearing = Bearing(0.0, polar, math.pi, 0.1, 80.0)
    assert after_calm(bearing)[0].needs_ring(bearing) == needed
