"""The layer chosen by expected rate, against numeric integration of the true gain."""

import math

import numpy as np
import pytest
from element_sums import configured
from scipy import stats

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner

HEAVY_TAILED = stats.t(4)


def mean_rates(settings, role, beams, bearing, errors):
    """Integrate over both angles' errors, whose ranges hold together 99 times in 100."""
    steps = errors.ppf((np.arange(24) + 0.5) / 24) / errors.ppf((1 + math.sqrt(0.99)) / 2)
    across, down = (grid.ravel() for grid in np.meshgrid(steps, steps))
    azimuths = np.tile(bearing.azimuth + across * bearing.azimuth_bound, (len(beams), 1))
    gains = build_array(settings, role.value).gain(
        beams, azimuths, bearing.polar + down * bearing.polar_bound
    )
    peer = build_array(settings, role.other.value).ideal_gain(np.array(0.0), np.array(math.pi / 2))
    return np.log2(1 + unit_gain_snr(settings.radio, bearing.distance) * peer * gains).mean(axis=1)


def loss_against_best_layer(settings, role, bearing, errors):
    codebook = Codebook(build_array(settings, role.value), settings)
    rows, columns = (
        np.unique(np.geomspace(1, most, 10).round().astype(int)).tolist()
        for most in (codebook.array.rows, codebook.usable_columns(bearing.azimuth))
    )
    layers = [codebook.nearest(down, across, *bearing[:2]) for down in rows for across in columns]
    planner = BeamPlanner(settings, role)
    if errors is HEAVY_TAILED:
        planner.plan({1: bearing._replace(azimuth_bound=1e-5, polar_bound=1e-5)})
    chosen = planner.plan({1: bearing})[1]
    rates = mean_rates(settings, role, [chosen, *layers], bearing, errors)
    return rates.max() - rates[0]


# A bound that has swollen stands for heavy tails, and a steady one for a Gaussian offset.
@pytest.mark.parametrize("errors", [HEAVY_TAILED, stats.norm], ids=["swollen", "steady"])
@pytest.mark.parametrize(
    ("role", "changes", "bearing"),
    [
        (Role.LEADER, {}, Bearing(0.4, 1.5, 0.002, 0.002, 80.0)),
        (Role.LEADER, {}, Bearing(0.4, 1.5, 0.03, 0.03, 80.0)),
        (Role.LEADER, {}, Bearing(3.1, 1.9, 0.2, 0.02, 20.0)),
        (Role.LEADER, {}, Bearing(-2.0, 0.5, 0.2, 0.1, 400.0)),
        (Role.FOLLOWER, {}, Bearing(1.0, 1.2, 0.4, 0.4, 100.0)),
        (Role.FOLLOWER, {}, Bearing(1.0, 2.8, 0.3, 0.1, 50.0)),
        (Role.FOLLOWER, {"array__element": "tr38901"}, Bearing(1.0, 1.7, 0.1, 0.2, 200.0)),
        (Role.FOLLOWER, {"array__shape": "planar"}, Bearing(0.6, 1.2, 0.1, 0.1, 200.0)),
    ],
)
def test_the_layer_has_nearly_the_best_mean_rate(role, changes, bearing, errors):
    assert loss_against_best_layer(configured(**changes), role, bearing, errors) <= 0.1


def test_it_beats_the_papers_choices():
    rng = np.random.default_rng(9)
    bearings = [
        Bearing(rng.uniform(-3, 3), rng.uniform(0.8, 2.3), *[bound] * 2, 80.0)
        for bound in np.geomspace(0.3, 0.01, 12).tolist()
    ]
    means = {}
    for method in ("expected_rate", "two_step", "exhaustive", "narrowest"):
        settings = configured(beamwidth__method=method)
        planner = BeamPlanner(settings, Role.LEADER)
        means[method] = np.mean(
            [
                mean_rates(settings, Role.LEADER, [planner.plan({1: b})[1]], b, stats.norm)
                for b in bearings
            ]
        )
    assert means.pop("expected_rate") > max(means.values()) + 0.2


def sizes(planner, bounds, polar=1.4):
    beams = (planner.plan({1: Bearing(0.3, polar, bound, bound, 80.0)})[1] for bound in bounds)
    return [(beam.rows, beam.columns) for beam in beams]


def test_a_wavering_bound_does_not_flap_the_layer():
    bounds = 0.1 * np.random.default_rng(10).uniform(0.92, 1.08, 200)
    planner = BeamPlanner(configured(), Role.LEADER)
    assert len(set(sizes(planner, bounds))) == 1
    afresh = {sizes(BeamPlanner(configured(), Role.LEADER), [bound])[0] for bound in bounds[:9]}
    assert len(afresh) > 1


def test_the_beam_widens_with_the_error_and_narrows_again():
    planner = BeamPlanner(configured(), Role.LEADER)
    rows, columns = np.array(sizes(planner, np.geomspace(1e-3, 1.0, 60))).T
    assert (rows[0], columns[0]) == (112, 22)
    assert (np.diff(rows) <= 0).all()
    assert rows[-1] < 6
    assert columns[-1] < 4
    assert sizes(planner, [1e-3]) == [(112, 22)]


def test_over_a_pole_the_whole_ring_serves():
    settings, overhead = configured(), Bearing(0.3, 0.001, math.pi, 0.02, 80.0)
    beam = BeamPlanner(settings, Role.FOLLOWER).plan({0: overhead})[0]
    round_the_pole = np.linspace(-np.pi, np.pi, 36)[None]
    gains = build_array(settings, "follower").gain([beam], round_the_pole, np.array(0.005))
    assert gains.min() > 0.25 * 16 * 21


def test_on_the_papers_grid_algorithm_3_stands_in():
    seen = {1: Bearing(0.3, 1.2, 0.01, 0.01, 80.0)}
    asked, algorithm_3 = (
        BeamPlanner(configured(codebook__grid="paper", beamwidth__method=method), Role.LEADER)
        for method in ("expected_rate", "two_step")
    )
    assert asked.plan(seen) == algorithm_3.plan(seen)
