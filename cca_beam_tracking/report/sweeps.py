"""The report of a replay on measured sweeps: the sweeps, with the chosen beams on them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.results import CHOICES, open_result, percent
from cca_beam_tracking.evaluation.sweep_scores import CHOICE_COLUMNS, sweep_figures
from cca_beam_tracking.evaluation.tables import Table
from cca_beam_tracking.report.shell import element, figure_html, render_page, section, table
from cca_beam_tracking.report.theme import PALETTE

_CELLS, _POINTS = 300_000, 20_000
"""The most levels and chosen beams that are drawn, which keeps the page small."""
_DEPTH = 10.0
"""The colours reach this far below each sweep's best [dB]."""


def sweeps_page(folder: Path, run: Mapping[str, Any]) -> str:
    """Return the page, from ``choices.csv``."""
    choices, numbers, levels = _read(folder / CHOICES)
    figures = sweep_figures(choices)
    parts = {"All passes": figures, "Later half of the passes": figures["later_half"]}
    rows = [
        (label, f"{part['loss_db']:.2f} dB", percent(part["best_beam"]), percent(part["no_beam"]))
        for label, part in list(parts.items())[: figures["passes"]]
    ]
    aimed_by = "feedback" if run["settings"].get("feedback.rate") else "navigation alone"
    headline = f"With {aimed_by}, the chosen beams lost {figures['loss_db']:.2f} dB to the best."
    return render_page(
        "Beam tracking on measured sweeps",
        f"{' and '.join(run['names'])} · {figures['slots']:,} slots",
        element("section", element("p", element("strong", headline), class_="headline")),
        section(
            "Loss",
            "The best beam's level less the chosen one's, in every slot, probes included. "
            "No beam counts as the weakest.",
            table(("", "Loss", "Best beam chosen", "No beam"), rows, "lrrr"),
        ),
        section(
            "The sweeps and the chosen beams",
            "Each column is a sweep, darker where a beam was stronger, and each dot a chosen "
            "beam. The pauses between passes are left out. Drag to zoom.",
            figure_html(_figure(choices, numbers, levels, run["settings"]["timing.slot"])),
        ),
    )


def _read(path: Path) -> tuple[Table, Floats, Floats]:
    """Return the choices, the beams' numbers, and the levels by slot and beam."""
    with open_result(path) as file:
        names = file.readline().strip().split(",")
        lines = [line for line in file if line.endswith("\n")]
    if not lines:
        raise InputError(f"{path} holds no slot: nothing to report")
    try:
        values = np.array(
            [[float(cell or "nan") for cell in line[:-1].split(",")] for line in lines]
        )
        choices = {name: values[:, names.index(name)] for name in CHOICE_COLUMNS}
        beams = {int(name[5:]): at for at, name in enumerate(names) if name.startswith("beam_")}
        levels = values[:, list(beams.values())]
        if not np.isfinite([*choices.values(), np.fmax.reduce(levels, axis=1)]).all():
            raise ValueError("a number is missing")
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return choices, np.array(list(beams)), levels


def _figure(choices: Table, numbers: Floats, levels: Floats, slot: float) -> dict[str, Any]:
    time = (np.arange(len(levels)) * slot).round(3)
    columns = slice(None, None, math.ceil(levels.size / _CELLS))
    dots = slice(None, None, math.ceil(len(time) / _POINTS))
    below = levels[columns] - np.nanmax(levels[columns], axis=1, keepdims=True)
    # Beams are drawn side by side, whatever gaps their numbers have.
    places = np.where(choices["beam"] < 0, np.nan, np.searchsorted(numbers, choices["beam"]))
    ticks = np.arange(0, len(numbers), math.ceil(len(numbers) / 12))
    sweeps = {
        "type": "heatmap",
        "x": time[columns],
        "z": below.T.round(1),
        "zmin": -_DEPTH,
        "zmax": 0,
        "colorscale": [[0, "white"], [0.7, PALETTE[4]], [1, PALETTE[6]]],
        "colorbar": {"title": {"text": "dB"}, "thickness": 10, "y": 0.63, "len": 0.74},
        "hovertemplate": "%{z} dB<extra></extra>",
    }
    chosen = {
        "mode": "markers",
        "x": time[dots],
        "y": places[dots],
        "marker": {"color": PALETTE[1], "size": 2.5},
        "hoverinfo": "skip",
    }
    loss = {
        "mode": "lines",
        "x": time[dots],
        "y": np.maximum.reduceat(choices["loss_db"], range(len(time))[dots]).round(1),
        "yaxis": "y2",
        "line": {"color": PALETTE[5], "width": 1},
        "hovertemplate": "%{y} dB<extra></extra>",
    }
    layout = {
        "height": 560,
        "showlegend": False,
        "xaxis": {"title": {"text": "Time in sweeps (s)"}, "anchor": "y2", "range": [0, time[-1]]},
        "yaxis": {
            "title": {"text": "Beam"},
            "domain": [0.26, 1],
            "range": [-0.5, len(numbers) - 0.5],
            "tickvals": ticks,
            "ticktext": numbers[ticks],
        },
        "yaxis2": {"title": {"text": "Loss (dB)"}, "domain": [0, 0.2]},
    }
    return {"data": [sweeps, chosen, loss], "layout": layout}
