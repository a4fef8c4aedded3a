"""A study's tables in words, for the page and the terminal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.report.study_curves import cell_text
from cca_beam_tracking.studies.claims import TOO_LITTLE
from cca_beam_tracking.studies.table import Estimate, Table


class Measure(NamedTuple):
    """How a column of a sweep or of the ablation is shown."""

    heading: str
    scale: float
    decimals: int

    def text(self, by_seed: Floats) -> str:
        """Return the mean, with half the width of its interval where there are several seeds."""
        mean, _, high = Estimate.of(self.scale * by_seed)
        if math.isnan(mean):
            return "n/a"
        spread = "" if math.isnan(high) else f" ± {high - mean:.{self.decimals}f}"
        return f"{mean:.{self.decimals}f}{spread}"


MEASURES = {
    "share": Measure("share", 1, 3),
    "share_with_interference": Measure("share with interference", 1, 3),
    "sum_se_bps_hz": Measure("sum SE [bit/s/Hz]", 1, 2),
    "throughput_bits_per_s": Measure("802.11ad [Gbit/s]", 1e-9, 2),
    "outage": Measure("outage [%]", 100, 1),
    "deep_fades": Measure("deep fades [%]", 100, 2),
    "bound_coverage": Measure("bound coverage", 1, 3),
    "tracking_bound_coverage": Measure("coverage while tracking", 1, 3),
    "control_bits_per_s": Measure("control [bit/s]", 1, 0),
}
_OF_A_SWEEP = tuple(name for name in MEASURES if name != "tracking_bound_coverage")
_OF_SECTORS = {
    "loss_db": Measure("loss [dB]", 1, 2),
    "airtime_spent": Measure("airtime spent [%]", 100, 2),
    "out_of_view": Measure("out of view [%]", 100, 0),
}
MEASURES |= _OF_SECTORS
_OF_A_METHOD = (
    "share",
    "share_with_interference",
    "outage",
    "deep_fades",
    "bound_coverage",
    "control_bits_per_s",
)
LISTED = {
    "baselines": _OF_A_METHOD,
    "ablation": _OF_A_METHOD,
    "feedback": ("share", "deep_fades", "tracking_bound_coverage", "control_bits_per_s"),
    "sectors": ("share", *_OF_SECTORS),
    "sweep": _OF_A_SWEEP,
}
"""The measures that each comparison's table shows. Its CSV has all."""


def varied(table: Table) -> list[str]:
    """Return the columns that tell a comparison's rows on one scene apart."""
    return [name for name in table.rows[0] if name in ("step", "method") or "." in name]


def listing(table: Table, measures: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of a comparison on one scene."""
    keys = varied(table)
    rows = [
        [cell_text(row[key]) for key in keys] + [MEASURES[m].text(row[m]) for m in measures]
        for row in table.rows
    ]
    return [*keys, *(MEASURES[name].heading for name in measures)], rows


def study_text(tables: Mapping[str, Table]) -> str:
    """Return the verdicts and the comparisons as aligned Markdown tables."""
    blocks = []
    if "claims" in tables:
        claims = tables["claims"]
        verdicts = [
            [claim, *(row["verdict"] for row in claims.where(claim=claim).rows)]
            for claim in claims.distinct("claim")
        ]
        blocks.append(_markdown(["claim", *claims.distinct("method")], verdicts))
        if TOO_LITTLE in claims.distinct("verdict"):
            blocks.append("For enough data, leave out --quick, --seeds and any shorter duration.")
    for name, measures in LISTED.items():
        for flights in tables[name].distinct("flights") if name in tables else ():
            header, rows = listing(tables[name].where(flights=flights), measures)
            blocks += [f"{name.capitalize()} on {flights}:", _markdown(header, rows)]
    return "\n\n".join(blocks) + "\n"


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (header, ["-" * width for width in widths], *rows)
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
