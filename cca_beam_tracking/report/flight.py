"""The flight in 3D with its beams, beside the leader's unrolled array. ``flight.js`` moves both."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.geometry import sightlines
from cca_beam_tracking.evaluation.tables import ENDS
from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.shell import (
    Html,
    data_html,
    element,
    figure_html,
    plot_text,
    section,
)
from cca_beam_tracking.report.theme import MUTED, colour

_HALF_POWER = 0.443
"""Half of a uniform aperture's half-power width [rad], times its length in wavelengths."""
_MOST_NAMED = 8


def flight_section(digest: Digest) -> Html:
    """Return the two views, their slider and their data."""
    poses = digest.frame_poses
    position = np.stack([poses[axis] for axis in "xyz"], axis=-1)
    known = np.isfinite(position.sum(axis=(1, 2)))
    if not known.any():
        return section("The flight", "At none of the times kept is every UAV's pose known.")
    origin = position[known][0, 0]
    data = _frames(digest, position - origin)
    # The page opens near the middle of the run, at a time with as many beams as any.
    beams = known * (1 + (digest.frame_links["rx_rows"] > 0).sum(axis=1))
    first = int(np.argmax(beams * len(known) - abs(np.arange(len(known)) - len(known) // 2)))
    controls = element(
        "div",
        element("button", "Play", id="play"),
        element(
            "input", type="range", id="slider", max=len(known) - 1, value=first, aria_label="Time"
        ),
        element("output", id="clock"),
        element("label", element("input", type="checkbox", id="follow"), " Follow the swarm"),
        class_="controls",
    )
    views = element(
        "div",
        element("div", figure_html(_space(digest, digest.paths - origin), id="space")),
        element("div", figure_html(_unrolled(digest), id="unrolled")),
        class_="pair wide-left",
    )
    return section(
        "The flight and its beams",
        "Both ends' beams at their half-power width; drag to turn the view. On the leader's "
        "array, each block is a follower's subarray"
        + ", and each triangle its true azimuth" * data["cylinder"]
        + ".",
        views,
        controls,
        data_html(data, id="flight-data"),
    )


def _frames(digest: Digest, position: Floats) -> dict[str, Any]:
    """Return arrays by frame, then by UAV or follower, rounded to what a screen can show."""
    links, (rows, columns, shape) = digest.frame_links, _leaders_grid(digest)
    attitude = np.stack([digest.frame_poses[f"q{axis}"] for axis in "xyzw"], axis=-1)
    arrival = sightlines(position, np.nan_to_num(attitude, nan=0.5)).arrival.azimuth
    known = np.isfinite(links["snr_db"])
    subarray = [links[f"rx_{name}"] for name in ("row", "rows", "column", "columns")]
    return {
        "time": (links["time_s"][:, 0] - digest.start).round(3),
        "position": position.round(2),
        "attitude": attitude.round(3),
        "beams": {end: _beams(digest, end).round(3) for end in ENDS},
        "subarray": np.nan_to_num(np.stack(subarray, axis=-1)).astype(int),
        "arrival": np.where(known, np.degrees(arrival), np.nan).round(1),
        "sinr": links["sinr_db"].round(1),
        "columns": columns,
        "rows": rows,
        "cylinder": shape == "cylinder",
        "colours": [colour(link) for link in range(len(digest.names) - 1)],
    }


def _leaders_grid(digest: Digest) -> tuple[int, int, str]:
    """Return the rows, columns and shape of the leader's array. A table's are panels and beams."""
    if table := digest.summary["measured_beams"].get("leader"):
        return table["panels"], table["highest_beam"] + 1, "table"
    settings = digest.settings
    return settings["leader.rows"], settings["array.columns"], settings["array.shape"]


def _beams(digest: Digest, end: str) -> Floats:
    """Return each beam's azimuth and polar angle, and its half-widths across and up [rad]."""
    links, settings = digest.frame_links, digest.settings
    rows, columns = links[f"{end}_rows"], links[f"{end}_columns"]
    azimuth, polar = links[f"{end}_azimuth_rad"], links[f"{end}_polar_rad"]
    if settings["array.shape"] == "cylinder":
        arc = np.minimum(2 * math.pi * columns / settings["array.columns"], math.pi)
        width = 2 * settings["array.radius"] * np.sin(arc / 2) / settings["radio.wavelength"]
    else:
        width = columns / 2 * abs(np.cos(azimuth))
    height = rows / 2 * np.sin(polar)
    across, up = (_HALF_POWER / np.maximum(aperture, 0.5) for aperture in (width, height))
    if table := digest.summary["measured_beams"].get("leader" if end == "rx" else "follower"):
        across, up = (np.full(rows.shape, min(half, 1.0)) for half in table["half_widths_rad"])
    return np.where(rows[..., None] > 0, np.stack([azimuth, polar, across, up], axis=-1), np.nan)


def _space(digest: Digest, paths: Floats) -> dict[str, Any]:
    """Return the 3D view with each UAV's path. The script adds what moves."""
    traces = []
    for uav in range(paths.shape[1]):
        label = digest.label(uav) if uav else "Leader"
        traces.append(
            {
                "type": "scatter3d",
                "mode": "lines",
                **{axis: paths[:, uav, index].round(2) for index, axis in enumerate("xyz")},
                "name": plot_text(label),
                "line": {"color": colour(uav - 1) if uav else MUTED, "width": 2},
                "hoverinfo": "name",
            }
        )
    scene = {
        f"{axis}axis": {
            "title": {"text": f"{name} (m)", "font": {"size": 11, "color": MUTED}},
            "tickfont": {"size": 10, "color": MUTED},
            "gridcolor": "#d5dce5",
            "zeroline": False,
            "showspikes": False,
            "nticks": 6,
            "showbackground": axis == "z",
            "backgroundcolor": "#f3f5f8",
        }
        for axis, name in zip("xyz", ("East", "North", "Up"), strict=True)
    }
    camera = {"eye": {"x": 0.9, "y": -1.5, "z": 0.7}, "center": {"x": 0, "y": 0, "z": -0.27}}
    layout = {
        "height": 430,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "showlegend": paths.shape[1] <= _MOST_NAMED + 1,
        "legend": {"y": 1, "yanchor": "top", "bgcolor": "rgba(255,255,255,0.7)"},
        "uirevision": "kept",
        "scene": scene | {"camera": camera},
    }
    return {"data": traces, "layout": layout}


def _unrolled(digest: Digest) -> dict[str, Any]:
    """Return the leader's array, laid flat with row 0 at the bottom."""
    rows, columns, shape = _leaders_grid(digest)
    across, up = {
        "cylinder": ("Column of the leader's unrolled cylinder", "Row"),
        "planar": ("Column of the leader's planar array", "Row"),
        "table": ("Beam of the leader's table", "Panel"),
    }[shape]

    def axis(count: int, title: str) -> dict[str, Any]:
        return {
            "range": [-0.5, count - 0.5],
            "title": {"text": title},
            "showgrid": False,
            "fixedrange": True,
            "dtick": 1 if count < 8 else None,  # There are no half panels.
            "minor": {"tick0": 0.5, "dtick": 1, "showgrid": count <= 128, "gridcolor": "white"},
        }

    layout = {
        "height": 430,
        "margin": {"t": 22},
        "plot_bgcolor": "#eef1f5",
        "showlegend": False,
        "xaxis": axis(columns, across),
        "yaxis": axis(rows, up),
    }
    return {"data": [], "layout": layout}
