"""Tables of the best few beams: what they cover, and how the selector keeps to them."""

import functools
import itertools
import zlib

import numpy as np
import pytest
from element_sums import configured

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner


@functools.cache
def table_of(role, size, **changes):
    settings = configured(codebook__table_size=size, **changes)
    array = build_array(settings, role)
    return array, beam_table(array, settings)


def gains(array, beams, azimuths, polars):
    return array.gain(beams, np.tile(azimuths, (len(beams), 1)), polars)


@pytest.mark.parametrize(("role", "size"), [("follower", 64), ("leader", 64), ("leader", 128)])
def test_a_table_covers_the_sphere_nearly_as_well_as_energy_allows(role, size):
    rng = np.random.default_rng(11)
    directions = rng.uniform(-np.pi, np.pi, 2000), np.arccos(rng.uniform(-1, 1, 2000))
    best = gains(*table_of(role, size), *directions).max(axis=0)
    # A beam's mean gain over the sphere is its elements': a third.
    assert best.mean() > 0.5 * size / 3
    assert best.min() > 0.25 * size / 3


@pytest.mark.parametrize("size", [1, 7, 121])
def test_a_table_has_as_many_different_beams_as_asked(size):
    _, beams = table_of("follower", size)
    assert [beam.table_index for beam in beams] == list(range(size))
    assert len({beam[:6] for beam in beams}) == size


@pytest.mark.parametrize(
    ("role", "size", "checksum"),
    [
        ("follower", 64, 2823967810),
        ("follower", 128, 4080278146),
        ("leader", 64, 2823967810),
        ("leader", 128, 3523755903),
    ],
)
def test_the_tables_that_radios_hold_never_change(role, size, checksum):
    indices = [beam[:4] + beam[6:] for beam in table_of(role, size)[1]]
    assert zlib.crc32(repr(indices).encode()) == checksum


def test_nor_do_they_when_an_element_fails():
    failed = table_of("follower", 64, follower__dead_elements="c0-9", codebook__grid="paper")
    assert failed[1] == table_of("follower", 64)[1]


def test_the_selector_takes_the_best_lines_of_the_table():
    array, table = table_of("leader", 64)
    planner = BeamPlanner(configured(codebook__table_size=64), Role.LEADER)
    assert planner.plan({}) == {}
    rng = np.random.default_rng(12)
    for _ in range(20):
        # Near enough to want the same line, as often as not.
        azimuths, polars = rng.uniform((-3, 0.2), (3, 2.9))[:, None] + rng.uniform(0, 0.1, (2, 2))
        beams = planner.plan({at: Bearing(azimuths[at], polars[at], 0, 0, 50) for at in (0, 1)})
        assert [table[beam.table_index] for beam in beams.values()] == list(beams.values())
        first, second = gains(array, table, azimuths, polars).T
        best = max(
            first[one] * second[other] for one, other in itertools.permutations(range(64), 2)
        )
        assert first[beams[0].table_index] * second[beams[1].table_index] == pytest.approx(best)


def test_a_peer_that_no_line_reaches_gets_no_beam():
    settings = configured(codebook__table_size=8, array__shape="planar", array__columns=8)
    seen = {1: Bearing(0.2, 1.5, 0, 0, 50), 2: Bearing(3.0, 1.5, 0, 0, 50)}
    assert list(BeamPlanner(settings, Role.LEADER).plan(seen)) == [1]
