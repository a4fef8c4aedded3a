"""A study's figures as image files for a paper.

Matplotlib draws the same descriptions that plotly gets on the page, so the two cannot differ.
Plotly's own export would need a browser.
"""

from __future__ import annotations

import html
import io
import math
import string
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cca_beam_tracking.common.libraries import naming_missing, require_release
from cca_beam_tracking.report.study_curves import Figure
from cca_beam_tracking.report.study_figures import PANELS, comparison_plots
from cca_beam_tracking.report.study_text import LISTED
from cca_beam_tracking.report.theme import GRID
from cca_beam_tracking.studies.folder import IMAGES
from cca_beam_tracking.studies.table import Table

_WIDTH = 7.16
"""Both columns of an IEEE page [inch]."""
_PIXELS_AN_INCH = 140
"""Turns a plot's height on the page into its height in print."""
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 7,
    "legend.fontsize": 7,
    "figure.titlesize": 8,
    "figure.labelsize": 8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": GRID,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "svg.fonttype": "none",
    "text.parse_math": False,  # A dollar in a flight's name stays a dollar.
}
_DASHES = {"solid": "-", "dot": ":", "dash": "--", "dashdot": "-."}


def study_images(tables: Mapping[str, Table], formats: Sequence[str]) -> dict[str, bytes]:
    """Return each figure in each format, by its path in the study's folder."""
    if not formats:
        return {}
    with naming_missing():
        import matplotlib
    require_release("matplotlib", (3, 7))
    images = {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, plots in _figures(tables):
            sheet = draw_sheet(plots)
            for kind in formats:
                file = io.BytesIO()
                sheet.savefig(file, format=kind)
                images[f"{IMAGES}/{name}.{kind}"] = file.getvalue()
    return images


def _figures(tables: Mapping[str, Table]) -> Iterator[tuple[str, list[tuple[str, Figure]]]]:
    for name, whole in tables.items():
        if name in PANELS and whole.rows:
            methods, draw = whole.distinct("method"), PANELS[name].draw
            yield name, [(method, draw(whole.where(method=method), whole)) for method in methods]
        elif name in LISTED:
            yield name, [("", plot) for plot in comparison_plots(name, whole)]


def draw_sheet(plots: Sequence[tuple[str, Figure]]) -> Any:
    """Return a Matplotlib figure with the captioned plots, two abreast."""
    from matplotlib.figure import Figure as Sheet

    columns, rows = min(len(plots), 2), math.ceil(len(plots) / 2)
    height = max(plot["layout"]["height"] for _, plot in plots) / _PIXELS_AN_INCH
    # Each legend lies below its plot, so the sheet grows with the longest.
    height += 0.14 * max(len({trace.get("name") for trace in plot["data"]}) for _, plot in plots)
    sheet = Sheet((_WIDTH * columns / 2, rows * height), layout="constrained")
    places = sheet.subfigures(rows, columns, squeeze=False).ravel()
    for letter, place, (caption, plot) in zip(string.ascii_lowercase, places, plots, strict=False):
        place.suptitle(f"({letter}) {caption}".rstrip())
        _draw_plot(place, plot["data"], plot["layout"])
    return sheet


def _draw_plot(place: Any, traces: Sequence[Figure], layout: Figure) -> None:
    across, down = ([key for key in layout if key.startswith(f"{axis}axis")] for axis in "xy")
    if "polar" in layout:
        grid = place.subplots(squeeze=False, subplot_kw={"projection": "polar"})
        radial = layout["polar"]["radialaxis"]
        (low, high), step = radial["range"], radial["dtick"]
        rings = range(step * math.ceil(low / step), math.ceil(high), step)
        grid[0, 0].set_rgrids(rings, [f"{ring}{radial['ticksuffix']}" for ring in rings], 225)
        grid[0, 0].set_rlim(low, high)
    else:
        grid = place.subplots(len(down), len(across), sharex="col", sharey="row", squeeze=False)
    named, earlier = {}, None
    for trace in traces:
        row, column = (int(trace.get(f"{axis}axis", "")[1:] or 1) - 1 for axis in "yx")
        artist = _draw_trace(grid[row, column], trace, earlier)
        if trace.get("name") and trace.get("showlegend", layout.get("showlegend", True)):
            named[html.unescape(trace["name"])] = artist
        earlier = trace
    for axes, key in zip(grid[-1], across, strict=False):
        _set_axis(axes, "x", layout[key])
    for axes, key in zip(grid[:, 0], down, strict=False):
        _set_axis(axes, "y", layout[key])
    for axes, heading in zip(grid.ravel(), layout.get("annotations", ()), strict=False):
        axes.set_title(html.unescape(heading["text"]), loc="left")
    if named:
        abreast = 2 if max(map(len, named)) < 28 else 1
        place.legend(
            named.values(), named, loc="outside lower center", ncols=abreast, frameon=False
        )


def _draw_trace(axes: Any, trace: Figure, earlier: Figure | None) -> Any:
    x = np.radians(trace["theta"]) if "theta" in trace else np.array(trace["x"], dtype=float)
    y = trace["r"] if "r" in trace else trace["y"]
    if "error_x" in trace:
        bars = np.nan_to_num([trace["error_x"][side] for side in ("arrayminus", "array")])
        names = [html.unescape(name) for name in y]
        return axes.errorbar(x, names, xerr=bars, fmt="o", ms=4, lw=1, c=trace["marker"]["color"])
    y, line = np.array(y, dtype=float), trace["line"]
    if trace.get("fill") == "tonexty" and earlier:
        return axes.fill_between(x, earlier["y"], y, color=_rgba(trace["fillcolor"]), lw=0)
    if trace.get("fill") == "toself":
        # A gap in the points parts one outline from the next.
        for outline in np.split(np.column_stack((x, y)), np.flatnonzero(np.isnan(x))):
            axes.fill(*outline[~np.isnan(outline[:, 0])].T, color=_rgba(trace["fillcolor"]), lw=0)
    symbol = trace["marker"]["symbol"] if "markers" in trace["mode"] else ""
    return axes.plot(
        x,
        y,
        color=line.get("color", "none"),
        linewidth=0.65 * line["width"],
        linestyle=_DASHES[line.get("dash", "solid")],
        marker={"": "", "circle": "o", "diamond": "D"}[symbol.removesuffix("-open")],
        markersize=3.2,
        fillstyle="none" if symbol.endswith("-open") else "full",
    )[0]


def _set_axis(axes: Any, name: str, axis: Figure) -> None:
    logarithmic = axis.get("type") == "log"
    if logarithmic:
        axes.set(**{f"{name}scale": "log"})
        axes.minorticks_off()
    if "tickvals" in axis:
        ticks = axis["tickvals"]
        getattr(axes, f"set_{name}ticks")(ticks, [f"{tick:g}" for tick in ticks])
    if "range" in axis:
        axes.set(**{f"{name}lim": np.power(10.0, axis["range"]) if logarithmic else axis["range"]})
    elif axis.get("rangemode") == "tozero":
        axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
    elif axis.get("autorange") == "reversed":
        axes.invert_yaxis()
    axes.set(**{f"{name}label": axis.get("title", {}).get("text", "")})


def _rgba(text: str) -> tuple[float, ...]:
    red, green, blue, opacity = map(float, text.removeprefix("rgba(").rstrip(")").split(","))
    return red / 255, green / 255, blue / 255, opacity
