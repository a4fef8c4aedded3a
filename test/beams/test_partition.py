"""The shared partition, scored by the true gain of its beams."""

import itertools
import math

import numpy as np
import pytest
from element_sums import configured
from hypothesis import given, settings
from hypothesis import strategies as st

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.antenna.propagation import unit_gain_snr
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner


class Leader:
    """A planner, and the rates [bit/s/Hz] of its beams when each follower aims exactly."""

    def __init__(self, **changes):
        self.settings = configured(**changes)
        self.array = build_array(self.settings, "leader")
        self.follower = build_array(self.settings, "follower")
        self.planner = BeamPlanner(self.settings, Role.LEADER)

    def arriving(self, bearings):
        sent = self.follower.ideal_gain(np.array(0.05), np.array(math.pi / 2))
        return sent * unit_gain_snr(self.settings.radio, np.array(bearings)[:, 4])

    def rates(self, bearings, interference=False):
        self.beams = self.planner.plan(dict(enumerate(bearings)))
        beams = [self.beams[peer] for peer in range(len(bearings))]
        azimuths, polars = (np.tile(angle, (len(beams), 1)) for angle in np.array(bearings).T[:2])
        heard = self.array.gain(beams, azimuths, polars) * self.arriving(bearings)
        signal = heard.diagonal()
        return np.log2(1 + signal / (1 + interference * (heard.sum(axis=1) - signal)))


def exact(azimuth, polar=1.4, distance=80.0):
    return Bearing(azimuth, polar, 0.0, 0.0, distance)


def best_by_brute_force(leader, bearings):
    """Try every choice of one rectangle of facing elements for each link."""
    array, masks, rates = leader.array, [], []
    for bearing, snr in zip(bearings, leader.arriving(bearings), strict=True):
        facing = array.facing_columns(np.array(bearing.azimuth))
        options = []
        for first, count in itertools.product(range(array.columns), range(1, facing.sum() + 1)):
            columns = np.arange(first, first + count) % array.columns
            for bottom, top in itertools.combinations(range(array.rows + 1), 2):
                if facing[columns].all():
                    options.append(np.zeros(array.live.shape))
                    options[-1][bottom:top, columns] = 1
        masks.append(np.reshape(options, (len(options), -1)))
        rates.append(np.log2(1 + snr * masks[-1].sum(axis=1)))
    total = sum(np.ix_(*rates))
    for one, other in itertools.combinations(range(len(bearings)), 2):
        shape = [len(rate) if at in (one, other) else 1 for at, rate in enumerate(rates)]
        total = total - 1000 * (masks[one] @ masks[other].T).reshape(shape)
    return total.max()


@pytest.mark.parametrize(
    ("links", "rows", "columns"), [(2, 6, 16), (2, 5, 19), (3, 4, 13), (3, 3, 16), (4, 2, 10)]
)
def test_it_comes_near_brute_force_on_small_arrays(links, rows, columns):
    leader = Leader(leader__rows=rows, array__columns=columns, partition__interference_weight=0)
    rng = np.random.default_rng(links)
    shares = []
    for _ in range(20):
        spread = rng.choice((0.3, 1.5, 3.1))
        bearings = [
            exact(rng.uniform(-spread, spread), distance=rng.uniform(10, 30)) for _ in range(links)
        ]
        leader.planner.reset()
        shares.append(leader.rates(bearings).sum() / best_by_brute_force(leader, bearings))
    assert 0.99 <= min(shares) <= max(shares) <= 1 + 1e-9
    assert np.mean(shares) >= 0.995


swarms = st.lists(
    st.builds(exact, st.floats(-math.pi, math.pi), st.floats(0, math.pi), st.floats(5, 2000)),
    min_size=2,
    max_size=8,
)


@given(swarms, st.sampled_from([(112, 64), (9, 21), (8, 32)]), st.floats(0, 0.1))
@settings(max_examples=60)
def test_it_is_never_worse_than_algorithm_1(bearings, size, turn):
    shared, paper = (
        Leader(leader__rows=size[0], array__columns=size[1], partition__method=method)
        for method in ("shared", "paper")
    )
    for slot in range(3):
        turned = [
            bearing._replace(azimuth=math.remainder(bearing.azimuth + slot * turn * at, math.tau))
            for at, bearing in enumerate(bearings)
        ]
        # A split changes what the grid's step costs, by some hundredths of a decibel.
        assert shared.rates(turned).sum() >= 0.998 * paper.rates(turned).sum()


def test_neighbours_lose_only_the_columns_that_they_contest():
    leader = Leader()
    leader.rates([exact(0.0), exact(math.radians(90), 0.9)])
    assert [(beam.rows, beam.columns) for beam in leader.beams.values()] == [(112, 19)] * 2


def test_a_weak_link_among_strong_ones_on_one_bearing_is_not_starved():
    leader = Leader(partition__interference_weight=0)
    leader.rates([exact(1.0, distance=distance) for distance in (10, 10, 10, 3000)])
    assert min(beam.rows * beam.columns for beam in leader.beams.values()) >= 0.95 * 112 * 21 / 4


def test_a_link_that_wants_few_rows_leaves_the_rest_to_another():
    leader = Leader(partition__interference_weight=0)
    leader.rates([exact(1.0), Bearing(1.0, 1.4, 0.0, 0.2, 80.0)])
    sure, unsure = leader.beams[0], leader.beams[1]
    assert (sure.columns, unsure.columns, sure.rows + unsure.rows) == (21, 21, 112)
    assert unsure.rows < 20


def test_dead_elements_starve_nobody():
    leader = Leader(leader__dead_elements="r0-55")
    assert leader.rates([exact(1.0), exact(1.1, 0.7), exact(1.2, 2.0)]).min() > 5


def test_side_lobes_are_avoided_where_that_pays():
    rng = np.random.default_rng(7)
    deaf, wary = Leader(partition__interference_weight=0), Leader()
    totals = []
    for _ in range(30):
        azimuth, polar = rng.uniform(-2, 2), rng.uniform(1.2, 1.9)
        near = exact(azimuth + rng.uniform(0.5, 1.2), polar + rng.uniform(0.02, 0.1), 30.0)
        bearings = [exact(azimuth, polar, 100.0), near]
        for leader in (deaf, wary):
            leader.planner.reset()
        totals.append(
            [
                [leader.rates(bearings, heard).sum() for leader in (deaf, wary)]
                for heard in (False, True)
            ]
        )
    by_snr, by_sinr = np.mean(totals, axis=0)
    assert by_sinr[1] - by_sinr[0] > 0.5 * (by_snr[0] - by_sinr[0]) > 0.3
    assert by_snr[1] > 0.98 * by_snr[0]


def test_a_steady_swarm_keeps_its_subarrays():
    leader, rng = Leader(), np.random.default_rng(8)
    swarm = [(0.02, 1.5, 40.0), (0.41, 1.56, 90.0), (0.9, 1.3, 60.0), (1.3, 1.62, 150.0)]
    seen = []
    for _ in range(200):
        noise = rng.normal(0, 1e-4, (4, 3)) + swarm
        leader.rates([Bearing(a, p, *rng.uniform(0.0045, 0.0055, 2), d) for a, p, d in noise])
        seen.append(tuple(leader.beams[peer][:4] for peer in range(4)))
    assert len(set(seen[50:])) == 1
