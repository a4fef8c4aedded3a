"""The loop at work: the errors that feedback learnt, against the true ones."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.results import CORRECTIONS
from cca_beam_tracking.evaluation.tables import Table, read_corrections
from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.shell import Html, element, figure_html, join, section
from cca_beam_tracking.report.theme import INK, MUTED, PALETTE, translucent

_POINTS, _LINKS = 400, 4
"""The most times and links that are drawn, which keeps the page small."""
_PANELS = {
    "across": "Direction, across (°)",
    "down": "Direction, down (°)",
    "mount_x": "Mounting, about x (°)",
    "mount_y": "Mounting, about y (°)",
    "mount_z": "Mounting, about z (°)",
    "delay": "Delay of own samples (ms)",
}
_ENDS = {"rx": "Leader", "tx": "Follower"}


def feedback_section(digest: Digest, folder: Path) -> Html:
    """Return the section, or nothing for a run with no corrections."""
    if not (folder / CORRECTIONS).is_file():
        return Html()
    times = math.ceil(digest.summary["duration_s"] * 20)
    chunks = list(read_corrections(folder, range(0, times, math.ceil(times / 2 / _POINTS))))
    if not chunks:
        return Html()
    table = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
    links = sorted(digest.summary["links"], key=lambda link: link["share"] or 0)
    parts = [
        join(
            element("h3", digest.label(link["follower"])),
            element("div", *_plots(table, link["follower"] - 1, digest.start), class_="pair"),
        )
        for link in sorted(links[:_LINKS], key=lambda link: link["follower"])
    ]
    note = (
        "What each end learnt from its signal readings, inside its bound, and in black what was "
        "true. The direction is what navigation got wrong in all. The mounting is only a part of "
        "that, which shows as the aircraft turn; its truth is drawn where it was simulated."
    )
    worst = f" These are the {_LINKS} links that did worst." * (len(links) > _LINKS)
    return section("Feedback", note + worst, *parts)


def _plots(table: Table, link: int, start: float) -> list[Html]:
    """Return a plot for each end, so that a narrow screen can put one below the other."""
    return [element("div", figure_html(_figure(table, link, end, start))) for end in _ENDS]


def _figure(table: Table, link: int, end: str, start: float) -> dict[str, Any]:
    time = (table["time_s"][:, link] - start).round(2)
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "height": 720,
        "margin": {"l": 40, "r": 12, "t": 28},
        "showlegend": False,
        "hovermode": "x",
        "annotations": [],
    }
    for row, (error, title) in enumerate(_PANELS.items()):
        unit, scale = ("s", 1e3) if error == "delay" else ("rad", 180 / math.pi)
        learnt, true, bound = (
            scale * table.get(f"{end}_{error}_{part}_{unit}", np.nan * table["time_s"])[:, link]
            for part in ("learnt", "true", "bound")
        )
        y, top = f"y{row + 1 if row else ''}", 1 - row / len(_PANELS)
        layout["xaxis"] = {"anchor": y, "title": {"text": "Time (s)"}}
        domain = [max(round(top - 0.12, 3), 0), round(top, 3)]
        layout[f"yaxis{y[1:]}"] = {"domain": domain, "range": _range(learnt, true, bound)}
        label = {
            "text": f"{_ENDS[end]}: {title[0].lower()}{title[1:]}",
            "font": {"color": MUTED, "size": 11},
        }
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top}
        layout["annotations"].append(
            label | place | {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        )
        band = {"fill": "tonexty", "fillcolor": translucent(PALETTE[4], 0.35)}
        for name, values, colour, width, more in (
            ("least", learnt - bound, PALETTE[4], 0, {}),
            ("most", learnt + bound, PALETTE[4], 0, band),
            ("true", true, INK, 1, {}),
            ("learnt", learnt, PALETTE[0], 1.5, {}),
        ):
            line = {"mode": "lines", "name": name, "line": {"color": colour, "width": width}}
            traces.append(line | more | {"x": time, "y": values.round(2), "yaxis": y})
    return {"data": traces, "layout": layout}


def _range(learnt: Floats, true: Floats, bound: Floats) -> list[float] | None:
    """Leave out the first bounds, which would flatten all that follows."""
    values = np.concatenate((learnt, true))
    if np.isnan(values).all() or np.isnan(bound).all():
        return None
    margin = 1.5 * float(np.nanmedian(bound))
    low, high = np.nanpercentile(values, (1, 99)).tolist()
    return [low - margin, high + margin]
