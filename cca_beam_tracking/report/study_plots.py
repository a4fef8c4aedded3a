"""The plots of a study, as plotly's dicts of data and layout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cca_beam_tracking.report.shell import plot_text
from cca_beam_tracking.report.theme import GRID, INK, colour, translucent
from cca_beam_tracking.simulation.studies.table import Estimate, Table

Figure = dict[str, Any]

_DASHES = ("solid", "dot", "dash", "dashdot")
_SYMBOLS = ("circle", "circle-open", "diamond", "diamond-open")
_LEGEND_BELOW = {"orientation": "h", "x": 0, "y": -0.2, "yanchor": "top"}
_PATTERN_RANGE = 25.0  # dB


class Axis(NamedTuple):
    """A column, and its name on the plot."""

    column: str
    title: str


def curves(
    table: Table, x: Axis, y: Axis, coloured: Sequence[str], dashed: Sequence[str]
) -> Figure:
    """Plot a measure's mean and interval: a line for each combination of some columns."""
    numeric = not any(isinstance(value, (str, bool, tuple)) for value in table.distinct(x.column))
    data = []
    for hue, (name, group) in enumerate(_groups(table, coloured)):
        for style, (kind, line) in enumerate(_groups(group, dashed)):
            rows = sorted(line.rows, key=lambda row: row[x.column]) if numeric else line.rows
            places = [row[x.column] if numeric else plot_text(str(row[x.column])) for row in rows]
            mean, low, high = np.array([Estimate.of(row[y.column]) for row in rows]).T
            bars = {"array": high - mean, "arrayminus": mean - low, "thickness": 1, "width": 3}
            data.append(
                {
                    "x": places,
                    "y": mean,
                    "name": ", ".join(name + kind),
                    "mode": "lines+markers" if numeric else "markers",
                    "line": {"color": colour(hue), "dash": _DASHES[style % 4], "width": 1.6},
                    "marker": {"symbol": _SYMBOLS[style % 4], "size": 6 if numeric else 9},
                    "error_y": bars | {"color": translucent(colour(hue), 0.45)},
                }
            )
    layout = {
        "height": 430,
        "xaxis": {"title": {"text": x.title}, "type": "linear" if numeric else "category"},
        "yaxis": {"title": {"text": y.title}},
        "legend": _LEGEND_BELOW if numeric else {},
        "margin": {"t": 12},
    }
    return {"data": data, "layout": layout}


def span(table: Table, column: str) -> list[float]:
    """Return an axis range from 0 that holds all of a measure's intervals."""
    ends = np.nan_to_num([Estimate.of(row[column]) for row in table.rows])
    return [0.0, 1.04 * ends.max() or 1.0]


def _groups(table: Table, columns: Sequence[str]) -> Iterator[tuple[list[str], Table]]:
    for values in dict.fromkeys(tuple(row[name] for name in columns) for row in table.rows):
        cells = dict(zip(columns, values, strict=True))
        yield [plot_text(_label(*cell)) for cell in cells.items()], table.where(**cells)


def _label(column: str, value: object) -> str:
    if "." in column:
        return f"{column} = {value}"
    units = {"followers": " followers", "power_w": " W", "angles": " angles"}
    return f"{value}{units.get(column, '')}"


def pattern(table: Table) -> Figure:
    """Plot one codeword's gain, and its layer's best, round the array."""
    top = float(np.ceil(table.column("layer_gain_db").max() + 1))
    first = table.rows[0]
    layer = "best of the {codewords} codewords of layer {layer_rows} × {layer_columns}"
    data = [
        {
            "type": "scatterpolar",
            "theta": table.column("azimuth_deg"),
            "r": np.maximum(table.column(column), top - _PATTERN_RANGE).round(2),
            "name": name,
            "mode": "lines",
            "line": {"color": colour(index), "width": 1.3},
        }
        for index, (column, name) in enumerate(
            (("layer_gain_db", layer.format(**first)), ("codeword_gain_db", "one codeword"))
        )
    ]
    polar = {
        "bgcolor": "white",
        "radialaxis": {"range": [top - _PATTERN_RANGE, top], "ticksuffix": " dB", "angle": 225}
        | {"tickangle": 225, "gridcolor": GRID, "showline": False, "dtick": 10},
        "angularaxis": {"gridcolor": GRID, "linecolor": GRID},
    }
    legend = _LEGEND_BELOW | {"y": -0.08}
    return {"data": data, "layout": {"height": 460, "polar": polar, "legend": legend}}


def partition(table: Table) -> Figure:
    """Plot each case's subarrays on the unrolled array."""
    cases = table.distinct("case")
    data: list[Figure] = []
    layout: Figure = {"height": 640, "showlegend": False, "annotations": []}
    for index, case in enumerate(cases):
        rows, suffix = table.where(case=case).rows, str(index + 1) if index else ""
        top = 1 - index / len(cases)
        layout[f"yaxis{suffix}"] = {
            "domain": [top - 0.76 / len(cases), top],
            "range": [0, rows[0]["array_rows"]],
            "tickvals": [0, rows[0]["array_rows"]],
            "title": {"text": "row"},
        }
        heading = {"text": case, "x": 0, "y": top, "yanchor": "bottom", "showarrow": False}
        layout["annotations"].append(heading | {"xref": "paper", "yref": "paper"})
        data += [_subarray(row) | {"yaxis": f"y{suffix}"} for row in rows]
        layout["xaxis"] = {
            "range": [0, rows[0]["array_columns"]],
            "anchor": f"y{suffix}",
            "title": {"text": "column"},
        }
    return {"data": data, "layout": layout}


def _subarray(row: dict[str, Any]) -> Figure:
    low, high = row["row"], row["row"] + row["rows"]
    # It is drawn a second time, one turn back, so that the part that wraps round shows.
    starts = (row["column"], row["column"] - row["array_columns"])
    ends = [(start, start + row["columns"]) for start in starts]
    return {
        "x": [x for left, right in ends for x in (left, right, right, left, left, None)],
        "y": [low, low, high, high, low, None] * 2,
        "name": "link {link}: {rows} × {columns}".format(**row),
        "mode": "lines",
        "fill": "toself",
        "fillcolor": translucent(colour(row["link"] - 1), 0.45),
        "line": {"color": colour(row["link"] - 1), "width": 1},
    }


def prediction(table: Table) -> Figure:
    """Plot a coordinate with its forecast, and below it the error inside its range."""
    time, true, predicted, bound = (
        table.column(name) for name in ("time_s", "true_east_m", "predicted_east_m", "range_m")
    )
    band = {"fill": "tonexty", "fillcolor": translucent(colour(0), 0.2), "name": "error range"}
    edge = {"line": {"width": 0}, "yaxis": "y2"}
    traces: list[Figure] = [
        {"y": true, "name": "true", "line": {"color": INK, "width": 1.2}},
        {"y": predicted, "name": "predicted", "line": {"color": colour(0), "width": 1.2}},
        {"y": -bound, "showlegend": False, "hoverinfo": "skip", **edge},
        {"y": bound, **band, **edge},
        {"y": predicted - true, "name": "error", "yaxis": "y2"}
        | {"line": {"color": colour(5), "width": 1.2}},
    ]
    layout = {
        "height": 460,
        "xaxis": {"title": {"text": "time [s]"}, "anchor": "y2"},
        "yaxis": {"title": {"text": "east [m]"}, "domain": [0.55, 1]},
        "yaxis2": {"title": {"text": "error [m]"}, "domain": [0, 0.48]},
        "legend": {"traceorder": "normal"},
    }
    return {"data": [{"x": time, "mode": "lines"} | trace for trace in traces], "layout": layout}
