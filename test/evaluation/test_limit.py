"""The division of columns, against SciPy's optimisers, which know nothing of arcs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from cca_beam_tracking.evaluation.limit import share_columns


def arcs(spans, columns):
    return np.array([(np.arange(columns) - start) % columns < size for start, size in spans])


def allocation_matrices(facing):
    """With a variable for each link and column that face: each link's sum, and each column's."""
    links, columns = np.nonzero(facing)
    pairs, ones = np.arange(len(links)), np.ones(len(links))
    return (
        sparse.csr_matrix((ones, (links, pairs)), (facing.shape[0], len(links))),
        sparse.csr_matrix((ones, (columns, pairs)), (facing.shape[1], len(links))),
    )


def assert_optimal(facing):
    """A concave function peaks at a feasible point from which no feasible direction climbs."""
    shares = share_columns(facing[None])[0]
    by_link, by_column = allocation_matrices(facing)
    capacity = {"A_ub": by_column, "b_ub": np.ones(facing.shape[1])}
    feasible = optimize.linprog(
        np.zeros(by_link.shape[1]), A_eq=by_link, b_eq=shares, method="highs", **capacity
    )
    steepest = optimize.linprog(-(by_link.T @ (1 / shares)), method="highs", **capacity)
    assert feasible.success
    assert -steepest.fun == pytest.approx(len(shares), rel=1e-9)


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ([(60, 21)], [21]),
        ([(0, 21), (30, 22)], [21, 22]),
        ([(60, 21), (3, 21)], [14, 14]),
        ([(0, 21), (0, 21), (0, 21), (18, 21)], [7, 7, 7, 18]),
        ([(0, 64), (0, 64), (5, 0)], [32, 32, 0]),
    ],
)
def test_cases_worked_on_paper(spans, expected):
    assert share_columns(arcs(spans, 64)[None])[0].tolist() == expected


@given(st.data(), st.integers(4, 70))
def test_any_arcs_are_divided_optimally(data, columns):
    span = st.tuples(st.integers(0, columns - 1), st.integers(1, columns))
    assert_optimal(arcs(data.draw(st.lists(span, min_size=1, max_size=9)), columns))


@pytest.mark.parametrize("spread", [2, 8, 16, 64])
@pytest.mark.parametrize("followers", [5, 16, 64])
def test_crowds_are_divided_optimally(followers, spread):
    rng = np.random.default_rng([followers, spread])
    starts = rng.normal(0, spread, followers).astype(int)
    assert_optimal(arcs(zip(starts, rng.integers(21, 23, followers), strict=True), 64))


def test_agrees_with_maximising_the_sum_of_logarithms_directly():
    facing = arcs([(0, 6), (1, 5), (2, 5), (6, 6), (11, 6)], 16)
    by_link, by_column = (matrix.toarray() for matrix in allocation_matrices(facing))
    best = optimize.minimize(
        lambda parts: -np.log(by_link @ parts).sum(),
        np.full(by_link.shape[1], 0.1),
        bounds=optimize.Bounds(1e-9, 1),
        constraints=optimize.LinearConstraint(by_column, -np.inf, 1),
        method="SLSQP",
        options={"ftol": 1e-13},
    )
    np.testing.assert_allclose(share_columns(facing[None])[0], by_link @ best.x, rtol=1e-4)
