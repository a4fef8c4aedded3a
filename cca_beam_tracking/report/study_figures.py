"""The paper's nine figures and the comparisons: what each shows, and how it is drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from cca_beam_tracking.report import study_plots
from cca_beam_tracking.report.study_curves import Axis, Figure, curves, dots, span
from cca_beam_tracking.report.study_text import MEASURES, varied
from cca_beam_tracking.report.theme import ALERT
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.studies.findings import LATENCY_MS
from cca_beam_tracking.studies.table import Estimate, Table

_POWER = Axis("power_w", "transmit power [W]")
_FOLLOWERS = Axis("followers", "followers")
_SE = Axis("sum_se_bps_hz", "sum SE [bit/s/Hz]")
_PLOTTED = {
    "baselines": ("share", "share_with_interference", "deep_fades", "bound_coverage"),
    "ablation": ("share", "share_with_interference", "deep_fades", "bound_coverage"),
    "feedback": ("share", "deep_fades"),
    "sectors": ("loss_db", "share"),
    "sweep": ("throughput_bits_per_s", "outage", "share", "control_bits_per_s"),
}

Draw = Callable[[Table, Table], Figure]
"""From one method's rows, and the rows of all, which set the scale."""


class Panel(NamedTuple):
    """One figure."""

    title: str
    note: str
    draw: Draw


def comparison_plots(name: str, table: Table) -> list[Figure]:
    """Return a plot for each of a comparison's main measures."""
    keys, scenes = varied(table), table.distinct("flights")
    numeric = [key for key in keys if type(table.rows[0][key]) in (int, float)]
    along = max(numeric or keys, key=lambda key: len(table.distinct(key)))
    others = [key for key in keys if key != along]
    flights = ["flights"] * (len(scenes) > 1)
    plots = []
    for column in _PLOTTED[name]:
        heading, scale, _ = MEASURES[column]
        scaled = Table([row | {column: scale * row[column]} for row in table.rows])
        unit = Settings().declarations()[along].unit if numeric else ""
        axes = Axis(along, along + f" [{unit}]" * bool(unit)), Axis(column, heading)
        if numeric:
            figure = curves(scaled, *axes, others or flights, flights if others else ())
            figure["layout"]["yaxis"]["rangemode"] = "normal" if column == "share" else "tozero"
        else:
            figure = dots(scaled, *axes, others + flights)
        plots.append(figure)
    return plots


def _curves(
    x: Axis,
    y: Axis,
    coloured: Sequence[str],
    dashed: Sequence[str] = (),
    facets: Sequence[str] = (),
    prepare: Callable[[Table], Table] = lambda table: table,
) -> Draw:
    def draw(own: Table, whole: Table) -> Figure:
        figure = curves(prepare(own), x, y, coloured, dashed, facets)
        figure["layout"]["yaxis"]["range"] = span(prepare(whole), y.column)
        return figure

    return draw


def _stacked(table: Table, columns: Mapping[str, str]) -> Table:
    """Put several measures into the column ``value``, with their names in ``kind``."""
    return Table(
        [
            row | {"kind": kind, "value": row[name]}
            for name, kind in columns.items()
            for row in table.rows
        ]
    )


def _with_and_without(table: Table) -> Table:
    powers = table.distinct("power_w")
    ends = Table([row for row in table.rows if row["power_w"] in (powers[0], powers[-1])])
    kinds = {_SE.column: "no interference", "sum_se_with_interference_bps_hz": "with interference"}
    return _stacked(ends, kinds)


def _slots(table: Table) -> Table:
    kinds = ("exchange slot", "tracking slot", "frame")
    return _stacked(table, {f"{kind.replace(' ', '_')}_ms": kind for kind in kinds})


def _outage(own: Table, _: Table) -> Figure:
    axes = Axis("threshold_db", "SNR threshold [dB]"), Axis("outage", "outage probability")
    figure = curves(own, *axes, ["array"], ["power_w"])
    figure["layout"]["yaxis"]["range"] = [-0.01, 1.01]
    return figure


def _latency(own: Table, whole: Table) -> Figure:
    y = Axis("value", "mean latency [ms]")
    figure = curves(_slots(own), _FOLLOWERS, y, ["kind"])
    ticks = [step * 10.0**decade for decade in range(-2, 5) for step in (1, 2, 5)]
    scale = {"type": "log", "tickvals": ticks, "range": _decades(_slots(whole))}
    figure["layout"]["yaxis"] |= scale
    limit = {"y": [LATENCY_MS] * 2, "name": f"the paper's {LATENCY_MS:g} ms", "mode": "lines"}
    followers = own.distinct("followers")
    line = {"color": ALERT, "width": 1, "dash": "dash"}
    figure["data"].append(limit | {"x": [followers[0], followers[-1]], "line": line})
    return figure


def _decades(table: Table) -> list[float]:
    means = [Estimate.of(row["value"]).mean for row in table.rows]
    known = [LATENCY_MS, *(mean for mean in means if mean > 0)]
    return [math.log10(min(known) / 2), math.log10(max(known) * 2)]


PANELS = {
    "pattern": Panel(
        "A codebook layer",
        "Gain in the azimuth plane, on a follower's layer with two rows and the most columns. "
        "Each azimuth is served by the codeword that the layer assigns to it. Columns more than "
        "half a wavelength apart give a codeword its strong side lobes.",
        lambda own, _: study_plots.pattern(own),
    ),
    "partition": Panel(
        "Subarray partitions",
        "The unrolled cylinder, with a colour for each link. In conflict, each link shows the "
        "subarray that it would get alone.",
        lambda own, _: study_plots.partition(own),
    ),
    "power": Panel(
        "SE against power",
        "Cylinder and planar array, with true and predicted angles. As in the paper, its method "
        "has no beamwidth control in figures 3 to 6, and its planar array no coarse codebook. "
        "Beams are chosen at the configured power, and kept at the others.",
        _curves(_POWER, _SE, ["array"], ["angles"], ["followers"]),
    ),
    "outage": Panel(
        "Outage against threshold",
        "How often the weaker of two links is below the threshold, with at most 10 active columns.",
        _outage,
    ),
    "interference": Panel(
        "SE against followers",
        "From SNR and from SINR, at the lowest and the highest power.",
        _curves(
            _FOLLOWERS, Axis("value", _SE.title), ["power_w"], ["kind"], prepare=_with_and_without
        ),
    ),
    "codebook": Panel(
        "The CCA codebook against a fixed partition",
        "In the fixed partition each link drives a whole band of rows, whether its columns face "
        "the peer or not.",
        _curves(_POWER, _SE, ["codebook"], facets=["followers"]),
    ),
    "prediction": Panel(
        "Prediction and its error range",
        "The leader's forecast of one follower, on the first seed's flight; the error's scale "
        "differs between the plots. Here and in figure 8, curvature variance is a fifth higher.",
        lambda own, _: study_plots.prediction(own),
    ),
    "beamwidth": Panel(
        "The choice of beamwidth",
        "Two followers; each choice is made from the same bearings and bounds. Expected rate is "
        "not in the paper, and on its coarse grid falls back on the two-step search.",
        _curves(_POWER, _SE, ["beamwidth"]),
    ),
    "latency": Panel(
        "Latency",
        "The leader's measured CPU time, plus a megabit at a link's mean rate and its path. An "
        "exchange slot, in which a packet arrives, adds that packet at 500 kbit/s and the "
        "forecast from it. A frame is the mean over all slots.",
        _latency,
    ),
}
"""By the name of each figure's table, in the paper's order."""
