"""A study's page, and its summary for the terminal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cca_beam_tracking.report import shell, study_plots
from cca_beam_tracking.report.shell import Html, element, figure_html, section
from cca_beam_tracking.report.study_plots import Axis, Figure
from cca_beam_tracking.simulation.studies.claims import FAILED, HELD, UNSETTLED
from cca_beam_tracking.simulation.studies.plan import Plan
from cca_beam_tracking.simulation.studies.table import CONFIDENCE, Estimate, Table

_POWER = Axis("power_w", "transmit power [W]")
_FOLLOWERS = Axis("followers", "followers")
_SE = Axis("sum_se_bps_hz", "sum SE [bit/s/Hz]")
_VERDICT_CLASSES = {HELD: "good", UNSETTLED: "fair", FAILED: "poor"}

# The measures of sweeps and the ablation: heading, scale and decimals.
_MEASURES = {
    "share": ("share", 1, 3),
    "share_with_interference": ("share with interference", 1, 3),
    "sum_se_bps_hz": ("SE [bit/s/Hz]", 1, 2),
    "sum_se_with_interference_bps_hz": ("SE from SINR [bit/s/Hz]", 1, 2),
    "throughput_bits_per_s": ("802.11ad [Gbit/s]", 1e-9, 2),
    "outage": ("outage [%]", 100, 1),
    "deep_fades": ("deep fades [%]", 100, 2),
    "bound_coverage": ("coverage [%]", 100, 1),
    "control_bits_per_s": ("control [bit/s]", 1, 0),
}
_PLOTTED = ("share", "sum_se_with_interference_bps_hz", "outage", "control_bits_per_s")


class _Panel(NamedTuple):
    title: str
    note: str
    draw: Callable[[Table, Table], Figure]
    """From one method's rows, and the rows of all."""


def _curves(
    x: Axis,
    y: Axis,
    coloured: Sequence[str],
    dashed: Sequence[str] = (),
    prepare: Callable[[Table], Table] = lambda table: table,
) -> Callable[[Table, Table], Figure]:
    def draw(own: Table, whole: Table) -> Figure:
        figure = study_plots.curves(prepare(own), x, y, coloured, dashed)
        figure["layout"]["yaxis"]["range"] = study_plots.span(prepare(whole), y.column)
        if x is _FOLLOWERS:
            figure["layout"]["xaxis"]["dtick"] = 1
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


_PANELS = {
    "pattern": _Panel(
        "1. A codebook layer",
        "Gain in the azimuth plane, on a follower's layer with the most columns.",
        lambda own, _: study_plots.pattern(own),
    ),
    "partition": _Panel(
        "2. Subarray partitions",
        "The unrolled cylinder, with a colour for each link. In conflict, each link shows the "
        "subarray that it would get alone.",
        lambda own, _: study_plots.partition(own),
    ),
    "power": _Panel(
        "3. SE against power",
        "Cylinder and planar array, with true and predicted angles. As in the paper, its method "
        "has no beamwidth control in figures 3 to 6, and its planar array no coarse codebook. "
        "Beams are chosen at the configured power, and kept at the others.",
        _curves(_POWER, _SE, ["followers"], ["array", "angles"]),
    ),
    "outage": _Panel(
        "4. Outage against threshold",
        "How often the weaker of two links is below the threshold, with at most 10 active columns.",
        _curves(
            Axis("threshold_db", "SNR threshold [dB]"),
            Axis("outage", "outage probability"),
            ["array"],
            ["power_w"],
        ),
    ),
    "interference": _Panel(
        "5. SE against followers",
        "From SNR and from SINR, at the lowest and the highest power.",
        _curves(_FOLLOWERS, Axis("value", _SE.title), ["power_w"], ["kind"], _with_and_without),
    ),
    "codebook": _Panel(
        "6. The CCA codebook against a fixed partition",
        "In the fixed partition each link drives a whole band of rows, whether its columns face "
        "the peer or not.",
        _curves(_POWER, _SE, ["followers"], ["codebook"]),
    ),
    "prediction": _Panel(
        "7. Prediction and its error range",
        "The leader's forecast of one follower, on the first seed's flight; the error's scale "
        "differs between the plots. Here and in figure 8, curvature variance is a fifth higher.",
        lambda own, _: study_plots.prediction(own),
    ),
    "beamwidth": _Panel(
        "8. The choice of beamwidth",
        "Two followers; each choice is made from the same bearings and bounds.",
        _curves(_POWER, _SE, ["beamwidth"]),
    ),
    "latency": _Panel(
        "9. Latency",
        "The leader's measured CPU time, plus a megabit at a link's mean rate and its path. An "
        "exchange slot, in which a packet arrives, adds that packet at 500 kbit/s.",
        _curves(_FOLLOWERS, Axis("value", "latency [ms]"), ["kind"], prepare=_slots),
    ),
}


def study_page(plan: Plan, tables: Mapping[str, Table]) -> str:
    """Return the page that shows the tables, each of which lies beside it as CSV."""
    body = [_claims(tables["claims"])] if "claims" in tables else []
    for name, panel in _PANELS.items():
        if name in tables:
            whole = tables[name]
            plots = (
                element("div", element("h3", method), figure_html(panel.draw(own, whole)))
                for method in whole.distinct("method")
                if (own := whole.where(method=method))
            )
            pair = element("div", *plots, class_="pair")
            body.append(section(panel.title, _note(panel.note, name), pair))
    body += [_comparison(name, tables[name]) for name in ("ablation", "sweep") if name in tables]
    changes = "".join(f", {key}={value}" for key, value in plan.overrides.items())
    subtitle = (
        f"Config {plan.config}{changes}{', quick' * plan.quick}. "
        f"Bars and ± are {CONFIDENCE:.0%} confidence intervals over seeds."
    )
    return shell.render_page("Beam tracking study", subtitle, *body)


def _note(text: str, table: str) -> Html:
    return shell.join(text, " ", element("a", f"{table}.csv", href=f"{table}.csv"))


def _claims(table: Table) -> Html:
    def cell(row: Mapping[str, Any]) -> Html:
        verdict = element("strong", row["verdict"], class_=_VERDICT_CLASSES[row["verdict"]])
        explanation = element("div", row["explanation"], class_="note")
        return shell.join(verdict, " · ", row["evidence"], explanation)

    rows = []
    for claim in table.distinct("claim"):
        verdicts = table.where(claim=claim).rows
        test = element("div", verdicts[0]["test"], class_="note")
        rows.append([shell.join(claim, test), *map(cell, verdicts)])
    note = (
        "Both methods fly the same flights. A claim held if its test passes with the whole "
        "confidence interval in every case, and failed if it misses so in any. The figures in the "
        "tests are our reading of the paper's words, apart from its 4 ms. SE is quoted at 0.06 W, "
        "as a mean over the cases."
    )
    listing = shell.table(["Claim, and its test", *table.distinct("method")], rows)
    return section("The paper's claims", _note(note, "claims"), listing)


def _comparison(name: str, table: Table) -> Html:
    header, rows = _listing(table)
    first, *others = [key for key in table.rows[0] if key not in (*_MEASURES, "flights")]
    others += ["flights"] * (len(table.distinct("flights")) > 1)
    plots = []
    for column in _PLOTTED:
        title, scale, _ = _MEASURES[column]
        scaled = Table([row | {column: scale * row[column]} for row in table.rows])
        figure = study_plots.curves(scaled, Axis(first, first), Axis(column, title), others, ())
        plots.append(figure_html(figure))
    align = "l" * (len(header) - len(_MEASURES)) + "r" * len(_MEASURES)
    note = "Whole runs on the same flights. Share is of the limit for each row's own arrays."
    return section(
        name.capitalize(),
        _note(note, name),
        shell.table(header, rows, align),
        element("div", *plots, class_="pair"),
    )


def _listing(table: Table) -> tuple[list[str], list[list[str]]]:
    header = [_MEASURES[key][0] if key in _MEASURES else key for key in table.rows[0]]
    return header, [[_cell(key, value) for key, value in row.items()] for row in table.rows]


def _cell(column: str, value: object) -> str:
    if not isinstance(value, np.ndarray):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    _, scale, decimals = _MEASURES[column]
    mean, _, high = Estimate.of(scale * value)
    if math.isnan(mean):
        return "n/a"
    return f"{mean:.{decimals}f}" + ("" if math.isnan(high) else f" ± {high - mean:.{decimals}f}")


def study_text(tables: Mapping[str, Table]) -> str:
    """Return the verdicts and the comparisons as plain tables."""
    blocks = []
    if "claims" in tables:
        claims = tables["claims"]
        verdicts = [
            [claim, *(row["verdict"] for row in claims.where(claim=claim).rows)]
            for claim in claims.distinct("claim")
        ]
        blocks.append(_aligned(["claim", *claims.distinct("method")], verdicts))
    for table in (tables[name] for name in ("ablation", "sweep") if name in tables):
        for flights in table.distinct("flights"):
            header, rows = _listing(table.where(flights=flights))
            blocks.append([flights, *_aligned(header[1:], [row[1:] for row in rows])])
    return "\n\n".join("\n".join(lines) for lines in blocks)


def _aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in (header, *rows)]
