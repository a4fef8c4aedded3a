"""Plots of a measure's mean and confidence interval, as plotly's dicts of data and layout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cca_beam_tracking.report.shell import plot_text
from cca_beam_tracking.report.theme import MUTED, colour, translucent
from cca_beam_tracking.studies.table import Estimate, Table

Figure = dict[str, Any]

_DASHES = ("solid", "dot", "dash", "dashdot")
_SYMBOLS = ("circle", "circle-open", "diamond", "diamond-open")
_UNITS = {"followers": " followers", "power_w": " W", "angles": " angles"}
_FACET_GAP = 0.035
_MOST_MARKERS = 20
_LOG_RATIO = 20
"""Positive values that span more than this ratio get a logarithmic axis."""


class Axis(NamedTuple):
    """A column, and its name on the plot."""

    column: str
    title: str


def curves(
    table: Table,
    x: Axis,
    y: Axis,
    coloured: Sequence[str],
    dashed: Sequence[str] = (),
    facets: Sequence[str] = (),
) -> Figure:
    """Plot a line in its band for each combination of some columns, in a panel for each facet."""
    panels = list(_groups(table, facets))
    data: list[Figure] = []
    layout: Figure = {"height": 380, "yaxis": {"title": {"text": y.title}}, "annotations": []}
    for index, (heading, panel) in enumerate(panels):
        suffix = str(index + 1) if index else ""
        left = index * (1 + _FACET_GAP) / len(panels)
        right = min((index + 1) * (1 + _FACET_GAP) / len(panels) - _FACET_GAP, 1)
        layout[f"xaxis{suffix}"] = _scale(table.distinct(x.column)) | {
            "domain": [left, right],
            "anchor": "y",
            "title": {"text": x.title if index == len(panels) // 2 else ""},
        }
        if facets:
            place = {
                "x": left,
                "y": 1,
                "xanchor": "left",
                "xshift": 8,
                "xref": "paper",
                "yref": "paper",
            }
            layout["annotations"].append(
                place | {"text": ", ".join(heading), "showarrow": False, "bgcolor": "white"}
            )
        for name, hue, style, line in _series(panel, coloured, dashed):
            band, mean = _line(line, x, y, hue, style)
            shared = {"name": name, "legendgroup": name, "xaxis": f"x{suffix}"}
            data += [band | shared, mean | shared | {"showlegend": bool(name) and not index}]
    return {"data": data, "layout": layout | {"legend": {"tracegroupgap": 0}}}


def _scale(values: Sequence[float]) -> Figure:
    logarithmic = min(values) > 0 and max(values) > _LOG_RATIO * min(values)
    steps = np.diff(sorted(values))
    legible = logarithmic or not len(steps) or steps.min() > steps.sum() / 7
    ticks = {"tickvals": values} if legible and len(values) <= 8 else {}
    return ticks | {"type": "log" if logarithmic else "linear"}


def _line(table: Table, x: Axis, y: Axis, hue: str, style: int) -> tuple[Figure, Figure]:
    ordered = Table(sorted(table.rows, key=lambda row: row[x.column]))
    places = ordered.column(x.column)
    mean, low, high = _estimates(ordered, y.column)
    known = np.isfinite(low)
    band = {
        "x": np.concatenate((places[known], places[known][::-1])),
        "y": np.concatenate((low[known], high[known][::-1])),
        "mode": "lines",
        "fill": "toself",
        "fillcolor": translucent(hue, 0.12),
        "line": {"width": 0},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    return band, {
        "x": places,
        "y": mean,
        "mode": "lines+markers" if len(places) <= _MOST_MARKERS else "lines",
        "line": {"color": hue, "dash": _DASHES[style % len(_DASHES)], "width": 1.8},
        "marker": {"symbol": _SYMBOLS[style % len(_SYMBOLS)], "size": 6},
        "hovertemplate": "%{x}: %{y:.4g}",
    }


def dots(table: Table, category: Axis, x: Axis, coloured: Sequence[str]) -> Figure:
    """Plot a measure for values that have no order of size, one to a line."""
    data = []
    for name, hue, _, group in _series(table, coloured, ()):
        mean, low, high = _estimates(group, x.column)
        bars = {"array": high - mean, "arrayminus": mean - low, "thickness": 1.2, "width": 3}
        data.append(
            {
                "x": mean,
                "y": [plot_text(cell_text(row[category.column])) for row in group.rows],
                "name": name,
                "showlegend": bool(name),
                "mode": "markers",
                "marker": {"color": hue, "size": 9, "opacity": 0.85},
                "error_x": bars | {"color": translucent(hue, 0.5)},
                "hovertemplate": "%{x:.4g}",
            }
        )
    layout = {
        "height": 130 + 26 * len(table.distinct(category.column)),
        "xaxis": {"title": {"text": x.title}},
        "yaxis": {"type": "category", "autorange": "reversed", "tickfont": {"color": MUTED}},
    }
    return {"data": data, "layout": layout}


def span(table: Table, column: str) -> list[float]:
    """Return an axis range from 0 that holds all of a measure's intervals."""
    top = float(np.nan_to_num(_estimates(table, column)).max()) or 1.0
    return [-0.02 * top, 1.08 * top]


def cell_text(value: object) -> str:
    """Return a setting's value as a user would type it."""
    if isinstance(value, tuple):
        return ", ".join(map(cell_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _estimates(table: Table, column: str) -> Any:
    return np.array([Estimate.of(row[column]) for row in table.rows]).T


def _series(
    table: Table, coloured: Sequence[str], dashed: Sequence[str]
) -> Iterator[tuple[str, str, int, Table]]:
    for hue, (name, group) in enumerate(_groups(table, coloured)):
        for style, (kind, line) in enumerate(_groups(group, dashed)):
            yield ", ".join(name + kind), colour(hue), style, line


def _groups(table: Table, columns: Sequence[str]) -> Iterator[tuple[list[str], Table]]:
    for values in dict.fromkeys(tuple(row[name] for name in columns) for row in table.rows):
        cells = dict(zip(columns, values, strict=True))
        yield [plot_text(_label(*cell)) for cell in cells.items()], table.where(**cells)


def _label(column: str, value: object) -> str:
    if "." in column:
        return f"{column} = {cell_text(value)}"
    text = cell_text(value).replace("_", " ") if column == "beamwidth" else cell_text(value)
    return text + _UNITS.get(column, "")
