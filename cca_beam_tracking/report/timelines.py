"""Plots against time: every link's fades at a glance, then one link's SNR and pointing error.

The traces here are empty. ``timelines.js`` fills each from the series that its ``meta`` names,
for the link that is chosen.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.rates import DEEP_FADE_DB, FLOOR_DB
from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.envelopes import ANGLES
from cca_beam_tracking.report.moments import END_NAMES
from cca_beam_tracking.report.shell import (
    Html,
    data_html,
    element,
    figure_html,
    join,
    section,
)
from cca_beam_tracking.report.theme import ALERT, INK, MUTED, PALETTE, translucent

_PANELS = [(end, angle) for end in ("rx", "tx") for angle in ANGLES]
_MARGIN = {"l": 56, "r": 12, "autoexpand": True}
_NO_HOVER = {"hovertemplate": None, "hoverinfo": "skip"}


def timelines_sections(digest: Digest) -> Html:
    """Return the sections on SNR and on pointing error, with their data."""
    stride = digest.envelopes.stride
    step = stride * digest.settings["timing.slot"]
    links = range(digest.summary["followers"])
    data = {
        "step": step,
        "floor": FLOOR_DB,
        "threshold": digest.settings["radio.outage_threshold"],
        "links": [_series(digest, link) for link in links],
    }
    thinned = f" Lines span the least and greatest value in each {step:.3g} s." * (stride > 1)
    return join(
        section(
            "SNR and SINR",
            "The strip shows how far each link's SINR lay below the limit, from pale (0 dB) to "
            f"dark red ({DEEP_FADE_DB:g} dB or more); press it to choose a link and a time. "
            f"Drag across a plot to zoom, and double-click to go back.{thinned}",
            figure_html(_strip(digest, step), id="fades"),
            _chooser(digest),
            figure_html(_levels(digest), id="levels"),
        ),
        section(
            "Pointing error and its bound",
            "The estimated direction less the true one, in each array's frame, inside the bound "
            "that the tracker stated. Red shows where an end's bound did not hold. "
            "The scale suits most of the run; zoom in on a time to see all of an error there.",
            _chooser(digest),
            figure_html(_pointing(digest), id="pointing"),
        ),
        data_html(data, id="timeline-data"),
    )


def _chooser(digest: Digest) -> Html:
    """Return a menu of the links, with the one that did worst chosen."""
    links = digest.summary["links"]
    worst = min(links, key=lambda link: link["share"] or 0)
    options = (
        element(
            "option", digest.label(link["follower"]), **({"selected": ""} if link is worst else {})
        )
        for link in links
    )
    menu = element("label", "Link ", element("select", *options, class_="link"))
    return element("div", menu, class_="controls")


def _series(digest: Digest, link: int) -> dict[str, Any]:
    """Return a link's series, each as its lows and highs, and the spans of bins that are marked."""
    low, high = (
        {name: values[:, link] for name, values in side.items()}
        for side in (digest.envelopes.low, digest.envelopes.high)
    )
    sides = (low, high) if digest.envelopes.stride > 1 else (low,)
    series = {name: [side[f"{name}_db"].round(1) for side in sides] for name in ("snr", "sinr")}
    series["limit"] = [high["limit_snr_db"].round(1)]
    for end, angle in _PANELS:
        name = f"{end}_{angle}"
        series[name] = [_degrees(side[f"{name}_error_rad"]) for side in sides]
        series[f"{name}_bound"] = [_degrees(high[f"{name}_bound_rad"])]
    spans = {
        name: np.flatnonzero(np.diff(high[name] > 0, prepend=False, append=False)).reshape(-1, 2)
        for name in ("coasting", "beamless", "tx_missed", "rx_missed")
    }
    return {"series": series, "spans": spans}


def _degrees(angles: Floats) -> Floats:
    """Keep about three digits, so that large errors take no more room than small ones."""
    degrees = np.degrees(angles)
    return np.select(
        [abs(degrees) < 1, abs(degrees) < 10],
        [degrees.round(3), degrees.round(2)],
        degrees.round(1),
    )


def _time_axis(digest: Digest, title: str = "Time (s)") -> dict[str, Any]:
    return {"range": [0, digest.summary["duration_s"]], "title": {"text": title}}


def _strip(digest: Digest, step: float) -> dict[str, Any]:
    shortfall = digest.envelopes.high["shortfall"].T
    followers = len(shortfall)
    heatmap = {
        "type": "heatmap",
        "z": np.ascontiguousarray(shortfall.round(1)),
        "x0": step / 2,
        "dx": step,
        "y0": 1,
        "dy": 1,
        "zmin": 0,
        "zmax": DEEP_FADE_DB,
        "colorscale": [[0, "#eef3f8"], [0.3, "#fbdc9a"], [0.65, "#ec7f43"], [1, "#8f1127"]],
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "follower %{y}, %{x:.2f} s: %{z} dB below the limit<extra></extra>",
    }
    layout = {
        "height": 50 + max(36, min(22 * followers, 400)),
        "margin": _MARGIN | {"t": 24, "b": 24},
        "xaxis": _time_axis(digest, "") | {"showgrid": False},
        "yaxis": {
            "range": [followers + 0.5, 0.5],
            "tick0": 1,
            "dtick": 1 + followers // 24,
            "showgrid": False,
            "fixedrange": True,
            "title": {"text": "Follower"},
        },
    }
    return {"data": [heatmap], "layout": layout}


def _line(series: str, name: str, colour: str, width: float, unit: str) -> dict[str, Any]:
    return {
        "mode": "lines",
        "meta": {"series": series},
        "name": name,
        "line": {"color": colour, "width": width},
        "hovertemplate": f"%{{y}}{unit}",
    }


def _shading(spans: str, name: str, colour: str) -> dict[str, Any]:
    """Return a trace that shades some times. Its outline keeps a single slot in sight."""
    tint = translucent(colour, 0.2)
    return {
        "mode": "lines",
        "meta": {"spans": spans},
        "name": name,
        "line": {"color": tint, "width": 1},
        "fill": "toself",
        "fillcolor": tint,
        **_NO_HOVER,
    }


def _levels(digest: Digest) -> dict[str, Any]:
    threshold = {
        "mode": "lines",
        "name": "Outage threshold",
        "x": [0, digest.summary["duration_s"]],
        "y": [digest.settings["radio.outage_threshold"]] * 2,
        "line": {"color": ALERT, "width": 1, "dash": "dot"},
        "hoverinfo": "skip",
    }
    traces = [
        _shading("coasting", "Coasting", PALETTE[7]),
        _shading("beamless", "No beam", ALERT),
        _line("limit", "Limit", "#b9c3cf", 4, " dB"),
        _line("sinr", "SINR", PALETTE[1], 1.3, " dB"),
        _line("snr", "SNR", PALETTE[0], 1.3, " dB"),
        threshold,
    ]
    layout = {
        "height": 340,
        "margin": _MARGIN,
        "hovermode": "x unified",
        "xaxis": _time_axis(digest),
        "yaxis": {"title": {"text": "dB"}, "fixedrange": True},
        "legend": {"traceorder": "reversed"},
    }
    return {"data": traces, "layout": layout}


def _pointing(digest: Digest) -> dict[str, Any]:
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "height": 520,
        "margin": _MARGIN | {"t": 24},
        "showlegend": False,
        "hovermode": "x",
        "xaxis": _time_axis(digest) | {"anchor": f"y{len(_PANELS)}"},
        "annotations": [],
    }
    for index, (end, angle) in enumerate(_PANELS):
        suffix, top = str(index + 1) if index else "", 1 - 0.27 * index
        name = f"{end}_{angle}"
        domain = [round(top - 0.19, 2), top]
        layout[f"yaxis{suffix}"] = {"domain": domain, "ticksuffix": "°", "fixedrange": True}
        layout["annotations"].append(
            {
                "text": f"{END_NAMES[end].capitalize()}, {angle}",
                "xref": "paper",
                "yref": "paper",
                "x": 0,
                "y": top,
                "yanchor": "bottom",
                "showarrow": False,
                "font": {"color": MUTED},
            }
        )
        traces += [trace | {"yaxis": f"y{suffix}"} for trace in _error_traces(end, name)]
    return {"data": traces, "layout": layout}


def _error_traces(end: str, name: str) -> list[dict[str, Any]]:
    band = _line(f"{name}_bound", "bound", PALETTE[4], 0, "°")
    band |= {"fill": "tozeroy", "fillcolor": translucent(PALETTE[4], 0.4)}
    return [
        _shading(f"{end}_missed", "outside", ALERT),
        band | {"meta": {"series": f"{name}_bound", "band": 1}},
        band | {"meta": {"series": f"{name}_bound", "band": -1}} | _NO_HOVER,
        _line(name, "error", INK, 1, "°"),
    ]
