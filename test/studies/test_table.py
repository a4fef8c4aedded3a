"""Estimates over seeds, and tables as CSV."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cca_beam_tracking.studies.table import Estimate, Table, by_seed


@given(st.integers(2, 30), st.integers(0, 1000))
def test_interval_is_that_of_a_t_test(seeds, seed):
    values = np.random.default_rng(seed).normal(3, 2, seeds)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert Estimate.of(values) == pytest.approx((values.mean(), expected.low, expected.high))


def test_intervals_of_four_seeds_hold_the_true_mean_nineteen_times_in_twenty():
    estimates = map(Estimate.of, np.random.default_rng(0).normal(7, 3, (4000, 4)))
    assert np.mean([low < 7 < high for _, low, high in estimates]) == pytest.approx(0.95, abs=0.01)


def test_seeds_without_a_value_are_left_out():
    values = by_seed([{"share": 1.0}, {"share": None}, {"share": 3.0}], "share")
    assert Estimate.of(values) == Estimate.of(np.array([1.0, 3.0]))


def test_csv_has_each_mean_with_its_interval_and_no_formula():
    names = ["=cmd|' /C calc'!A0", " +1", "@sum", 'a, "b"\nc']
    table = Table([{"name": name, "shift": -1.5, "se": np.array([1.0, 3.0])} for name in names])
    rows = list(csv.DictReader(io.StringIO(table.to_csv())))
    assert [row["name"] for row in rows] == [*(f"'{name}" for name in names[:3]), names[3]]
    numbers = [float(rows[0][name]) for name in ("shift", "se", "se_low", "se_high")]
    assert numbers == pytest.approx([-1.5, 2, 2 - 12.7062, 2 + 12.7062], abs=1e-4)


def test_one_seed_has_no_interval():
    assert Table([{"se": np.array([2.0])}]).to_csv() == "se,se_low,se_high\n2,,\n"
