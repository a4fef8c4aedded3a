"""The figures of a study that are pictures rather than curves: patterns, subarrays, a forecast."""

from __future__ import annotations

from typing import Any

import numpy as np

from cca_beam_tracking.report.study_curves import Figure
from cca_beam_tracking.report.theme import GRID, INK, colour, translucent
from cca_beam_tracking.studies.table import Table

_PATTERN_RANGE = 25.0  # dB


def pattern(table: Table) -> Figure:
    """Plot one codeword's gain, and that of each azimuth's own codeword, round the array."""
    top = float(np.ceil(table.column("layer_gain_db").max() + 1))
    first = table.rows[0]
    layer = "all {codewords} codewords of layer {layer_rows} × {layer_columns}"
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
    legend = {"y": -0.08, "yanchor": "top"}
    return {"data": data, "layout": {"height": 460, "polar": polar, "legend": legend}}


def partition(table: Table) -> Figure:
    """Plot each case's subarrays on the unrolled array."""
    cases = table.distinct("case")
    data: list[Figure] = []
    layout: Figure = {"height": 640, "showlegend": False, "annotations": []}
    layout["plot_bgcolor"] = translucent(GRID, 0.5)
    for index, case in enumerate(cases):
        rows, suffix = table.where(case=case).rows, str(index + 1) if index else ""
        top = 1 - index / len(cases)
        layout[f"yaxis{suffix}"] = {
            "domain": [top - 0.76 / len(cases), top],
            "range": [0, rows[0]["array_rows"]],
            "tickvals": [0, rows[0]["array_rows"]],
            "title": {"text": "row"},
        }
        sizes = ", ".join("{rows} × {columns}".format(**row) for row in rows)
        heading = {"xanchor": "left"} | {
            "text": f"{case}: {sizes}",
            "x": 0,
            "y": top,
            "yanchor": "bottom",
            "showarrow": False,
        }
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
    ends = [(start, start + row["columns"]) for start in starts if start + row["columns"] > 0]
    return {
        "x": [x for left, right in ends for x in (left, right, right, left, left, None)],
        "y": [low, low, high, high, low, None] * len(ends),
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
