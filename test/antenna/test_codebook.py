"""Theorems 1 to 4, and what the two grids lose."""

import math

import element_sums
import numpy as np
import pytest
from element_sums import configured
from hypothesis import example, given
from hypothesis import strategies as st

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.antenna.geometry import Cylinder

sizes = st.integers(4, 130)
azimuths = st.floats(-math.pi, math.pi)


def codebook_of(role="follower", **changes):
    settings = configured(**changes)
    return Codebook(build_array(settings, role), settings)


def facing(columns, azimuth):
    settings = configured(array__columns=columns, follower__rows=1)
    return set(np.flatnonzero(element_sums.element_fields(settings, "follower", azimuth, 1.0)))


@given(sizes, azimuths)
@example(64, math.pi)
@example(63, 0.0)
@example(6, math.pi / 6)
def test_theorem_1_names_the_columns_that_face(columns, azimuth):
    first, count = Cylinder(columns, 0.05, 0.005).facing_arc(azimuth)
    assert {(first + step) % columns for step in range(count)} == facing(columns, azimuth)
    ends = [
        (azimuth + side * math.pi / 3) * columns / math.tau + (columns + 1) / 2 for side in (-1, 1)
    ]
    if all(abs(end - round(end)) > 1e-6 for end in ends):
        assert count == math.ceil(ends[1]) - math.ceil(ends[0])


@pytest.mark.parametrize(("columns", "active"), [(64, 1), (64, 21), (64, 50), (17, 4)])
def test_theorem_2_gives_the_width_that_the_elements_cover(columns, active):
    array = codebook_of(array__columns=columns).array
    seen = array.facing_columns(np.linspace(-np.pi, np.pi, 7200))[:, :active].any(axis=1)
    assert array.layout.coverage(active) == pytest.approx(seen.mean() * math.tau, abs=0.003)


@given(sizes, azimuths)
@example(64, -math.pi)
def test_theorem_3_places_every_subarray_on_facing_columns(columns, azimuth):
    layout, seen = Cylinder(columns, 0.05, 0.005), facing(columns, azimuth)
    for active in range(1, len(seen) + 1):
        first = layout.first_column(azimuth, active)
        assert {(first + step) % columns for step in range(active)} <= seen


@given(
    st.sampled_from(["paper", "dense"]),
    st.integers(1, 16),
    st.integers(1, 21),
    azimuths,
    st.floats(0, math.pi),
)
@example("paper", 3, 7, -1e-20, math.pi)
@example("dense", 16, 21, math.pi, 0.0)
def test_theorem_4_every_layer_covers_the_sphere(grid, rows, columns, azimuth, polar):
    codebook = codebook_of(codebook__grid=grid)
    across, azimuth_count, down, polar_count = codebook.grid(rows, columns)
    beam = codebook.nearest(rows, columns, azimuth, polar)
    assert 0 <= beam.azimuth_index < azimuth_count
    assert 0 <= beam.polar_index < polar_count
    assert abs(math.remainder(beam.azimuth - azimuth, math.tau)) <= across / 2 + 1e-9
    assert abs(beam.polar - polar) <= down / 2 + 1e-9
    assert beam == codebook.codeword(rows, columns, beam.azimuth_index, beam.polar_index)


def test_the_papers_grid_is_spaced_by_the_nominal_beamwidth():
    codebook = codebook_of(codebook__grid="paper")
    assert codebook.widest == 21
    assert codebook.grid(16, 21) == pytest.approx((math.tau / 21, 21, math.tau / 16, 8))
    assert codebook.grid(1, 1) == pytest.approx((math.tau / 3, 3, math.pi, 1))
    beam = codebook.codeword(16, 21, 2, 3)
    assert (beam.azimuth, beam.polar) == pytest.approx((2.5 * math.tau / 21, 3.5 * math.tau / 16))


def losses(codebook, azimuths, polars):
    """Decibels that the narrowest codeword is below an exact aim with every facing element."""
    array = codebook.array
    beams = [
        codebook.nearest(array.rows, codebook.usable_columns(azimuth), azimuth, polar)
        for azimuth, polar in zip(azimuths.tolist(), polars.tolist(), strict=True)
    ]
    return 10 * np.log10(array.ideal_gain(azimuths, polars) / array.gain(beams, azimuths, polars))


@pytest.mark.parametrize("role", ["leader", "follower"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"array__columns": 33, "array__radius": 0.02},
        {"array__shape": "planar"},
        {"leader__rows": 2, "follower__rows": 1},
    ],
)
def test_the_dense_grid_loses_at_most_035_db_anywhere(role, changes):
    codebook = codebook_of(role, **changes)
    rng = np.random.default_rng(2)
    reach = 1.04 if "array__shape" in changes else np.pi
    azimuth, polar = rng.uniform(-reach, reach, 3000), rng.uniform(0, np.pi, 3000)
    # A cell is worst at its corners: go just inside those of every ring of cells, poles included.
    across, _, down, rings = codebook.grid(codebook.array.rows, codebook.widest)
    edges = np.arange(rings + 1) * down + rng.choice((-1e-9, 1e-9), rings + 1)
    sides = np.trunc(rng.uniform(-reach, reach, rings + 1) / across) * across
    azimuth = np.concatenate((azimuth, sides + rng.choice((-1e-9, 1e-9), rings + 1)))
    polar = np.concatenate((polar, edges.clip(0, np.pi)))
    assert 0 < losses(codebook, azimuth, polar).max() <= 0.35


@pytest.mark.parametrize(("role", "median"), [("follower", 17), ("leader", 19)])
def test_the_papers_grid_leaves_most_of_the_sphere_between_its_beams(role, median):
    rng = np.random.default_rng(3)
    directions = rng.uniform(-np.pi, np.pi, 3000), np.arccos(rng.uniform(-1, 1, 3000))
    lost = losses(codebook_of(role, codebook__grid="paper"), *directions)
    assert np.median(lost) == pytest.approx(median, abs=1.5)
