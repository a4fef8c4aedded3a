"""A study's results: rows whose measures are estimated over seeds."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from cca_beam_tracking.common.types import Floats

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean over seeds with Student's confidence interval, whose ends are NaN for one seed."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, by_seed: Floats) -> Estimate:
        """Estimate the mean from each seed's value. NaN stands for a seed that gave none."""
        values = by_seed[~np.isnan(by_seed)]
        mean = float(values.mean()) if len(values) else math.nan
        if len(values) < 2:
            return cls(mean, math.nan, math.nan)
        quantile = stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
        spread = float(quantile * values.std(ddof=1) / math.sqrt(len(values)))
        return cls(mean, mean - spread, mean + spread)


@dataclass(frozen=True)
class Table:
    """Rows by column name. A cell that is an array holds one value for each seed."""

    rows: list[dict[str, Any]]

    def where(self, **cells: object) -> Table:
        """Return the rows that have these cells."""
        return Table([row for row in self.rows if all(row[k] == v for k, v in cells.items())])

    def column(self, name: str) -> Floats:
        """Return a numeric column; one that is measured has shape (rows, seeds)."""
        return np.array([row[name] for row in self.rows], dtype=float)

    def distinct(self, name: str) -> list[Any]:
        """Return a column's values, each once, in order of appearance."""
        return list(dict.fromkeys(row[name] for row in self.rows))

    def to_csv(self) -> str:
        """Return CSV, in which a measure's mean is followed by its interval's two ends."""
        rows = [dict(_cells(row)) for row in self.rows]
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]) if rows else [], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()


def by_seed(results: Iterable[Mapping[str, Any]], name: str) -> Floats:
    """Stack one measure of each seed's result, with the seeds along the last axis."""
    return np.stack([np.array(result[name], dtype=float) for result in results], axis=-1)


def _cells(row: Mapping[str, Any]) -> Iterable[tuple[str, str]]:
    for name, value in row.items():
        if isinstance(value, np.ndarray):
            for suffix, part in zip(("", "_low", "_high"), Estimate.of(value), strict=True):
                yield name + suffix, _text(part)
        else:
            yield name, _text(value)


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return str(value)
