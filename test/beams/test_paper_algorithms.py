"""Algorithms 1 and 3 and the paper's baselines, against direct readings of the paper."""

import itertools
import math

import element_sums
import numpy as np
import pytest
from element_sums import configured
from hypothesis import given
from hypothesis import strategies as st

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.partition.paper import resolve_conflicts
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.studies.dense_planner import DensePlanner

SMALL = {"leader__rows": 7, "array__columns": 18, "array__radius": 0.008}


def random_bearings(rng, count, widest=0.3):
    return {
        peer: Bearing(
            rng.uniform(-np.pi, np.pi),
            rng.uniform(0, np.pi),
            *(widest * rng.random(2) ** 3).tolist(),
            80.0,
        )
        for peer in range(1, count + 1)
    }


@given(st.lists(st.tuples(st.integers(0, 63), st.integers(1, 21)), min_size=1, max_size=9))
def test_algorithm_1_splits_the_rows_of_each_chain_of_conflicts(arcs):
    beams = {
        peer: Beam(0, 112, column, columns, 0.1 * peer, 1.0, 112, columns, peer, 0)
        for peer, (column, columns) in enumerate(arcs)
    }
    first, size = np.array(arcs).T
    apart = abs((first + size / 2)[:, None] - (first + size / 2)) % 64
    conflict = np.minimum(apart, 64 - apart) < (size[:, None] + size) / 2
    chained = np.linalg.matrix_power(conflict, len(arcs))
    for peer, beam in resolve_conflicts(beams, 112, 64).items():
        rows = 112 // chained[peer].sum()
        assert beam == beams.pop(peer)._replace(row=chained[peer, :peer].sum() * rows, rows=rows)
    assert not beams


@pytest.mark.parametrize("grid", ["paper", "dense"])
@pytest.mark.parametrize(
    ("changes", "swarms"),
    [
        ({}, 2),
        (SMALL, 25),
        (SMALL | {"array__element": "tr38901"}, 10),
        (SMALL | {"array__shape": "planar"}, 10),
    ],
)
def test_the_separable_search_picks_the_dense_searchs_beams(grid, changes, swarms):
    settings = configured(
        codebook__grid=grid, beamwidth__method="two_step", partition__method="paper", **changes
    )
    separable, dense = BeamPlanner(settings, Role.LEADER), DensePlanner(settings)
    rng = np.random.default_rng(4)
    for _ in range(swarms):
        bearings = random_bearings(rng, 4)
        assert separable.plan(bearings) == dense.plan(bearings)


@pytest.mark.parametrize("grid", ["paper", "dense"])
def test_both_searches_maximise_the_least_gain_at_the_ends_of_the_range(grid):
    settings = configured(codebook__grid=grid, **SMALL)
    codebook = Codebook(build_array(settings, "leader"), settings)
    two_step, exhaustive = (
        BeamPlanner(settings.updated({"beamwidth.method": method}), Role.LEADER)
        for method in ("two_step", "exhaustive")
    )
    for bearing in random_bearings(np.random.default_rng(5), 5, widest=0.9).values():
        azimuth, polar, across, down, _ = bearing
        ends = [(azimuth + side * across, polar) for side in (-1, 1)]
        ends += [(azimuth, np.clip(polar + side * down, 0, np.pi)) for side in (-1, 1)]
        gains = np.zeros((7, 6, 4))
        for rows, columns in itertools.product(range(7), range(6)):
            beam = codebook.nearest(rows + 1, columns + 1, azimuth, polar)
            gains[rows, columns] = [element_sums.gain(settings, "leader", beam, *e) for e in ends]

        beam = exhaustive.plan({1: bearing})[1]
        least = gains.min(axis=-1)
        assert least[beam.rows - 1, beam.columns - 1] == pytest.approx(least.max())
        beam = two_step.plan({1: bearing})[1]
        by_columns, by_rows = gains[-1, :, :2].min(-1), gains[:, beam.columns - 1, 2:].min(-1)
        assert by_columns[beam.columns - 1] == pytest.approx(by_columns.max())
        assert by_rows[beam.rows - 1] == pytest.approx(by_rows.max())


def test_the_narrowest_beam_has_the_papers_21_columns_whatever_the_error():
    settings = configured(codebook__grid="paper", beamwidth__method="narrowest")
    beam = BeamPlanner(settings, Role.FOLLOWER).plan({0: Bearing(2.0, 1.0, 0.5, 0.5, 50.0)})[0]
    assert (beam.rows, beam.columns) == (16, 21)
    assert beam.azimuth_index + 1 == math.ceil(2.0 / (math.tau / 21))


@pytest.mark.parametrize("shape", ["cylinder", "planar"])
def test_the_fixed_partition_gives_each_link_a_whole_band(shape):
    planner = BeamPlanner(configured(partition__method="fixed", array__shape=shape), Role.LEADER)
    beams = planner.plan(random_bearings(np.random.default_rng(6), 3))
    assert [(beam.row, beam.rows, beam.columns) for beam in beams.values()] == [
        (row, 37, 64) for row in (0, 37, 74)
    ]
