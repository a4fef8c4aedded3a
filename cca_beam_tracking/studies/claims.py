"""The paper's claims, each judged from a study's table.

The paper gives orderings and words, and one number. Where it says "small" or "almost overlaps",
the figure that we read into the words stands in the claim's test.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.studies import findings
from cca_beam_tracking.studies.table import Estimate, Table

HELD, FAILED, UNSETTLED, TOO_LITTLE = "held", "failed", "not settled", "not enough data"
LEAST_SEEDS = 6
"""Fewer agree by chance more than once in 20: five do so 6% of the time."""
LEARNING_TIME = 15.0
"""The least flight in whose first third the paper's GPs get a few dozen examples [s]."""
_NO_FLIGHT = ("pattern", "partition_overlap")


class Claim(NamedTuple):
    """One statement of the paper, and its test."""

    table: str
    statement: str
    test: str
    find: Callable[[Table], findings.Finding]


def verdict(margins: Floats) -> str:
    """Judge margins of shape (cases, seeds): all seeds agree, or the confidence interval does."""
    _, low, high = np.array([Estimate.of(case) for case in margins]).T
    if ((high < 0) | (margins < 0).all(axis=1)).any():
        return FAILED
    return HELD if ((low >= 0) | (margins >= 0).all(axis=1)).all() else UNSETTLED


def _shortage(claim: Claim, margins: Floats, settings: Settings) -> str:
    """Say why these runs are too few or too short to judge a claim by, if they are."""
    if claim.table in _NO_FLIGHT or np.isnan(margins).all():
        return ""
    if settings.predictor.method == "window_gp" and settings.sim.duration < LEARNING_TIME:
        return f"The paper's GPs need flights of {LEARNING_TIME:g} s to learn from."
    _, low, high = np.array([Estimate.of(case) for case in margins]).T
    if margins.shape[1] >= LEAST_SEEDS or (high < 0).any() or (low >= 0).all():
        return ""
    return f"{_doubt(margins)}It takes {LEAST_SEEDS}, or a confidence interval that decides."


def _doubt(margins: Floats) -> str:
    if np.isnan(margins).all(axis=1).any():
        return "Some case could not be measured. "
    passed = int((margins >= 0).all(axis=0).sum())
    return f"It passes on {passed} of {margins.shape[1]} seeds. "


def _legible(text: str) -> str:
    """Word a mean over nothing, such as over the beams of a link that never had one."""
    return re.sub(r"\bnan\b[%°]?", "n/a", text)


def judge(tables: Mapping[str, Table], methods: Mapping[str, Settings] | None = None) -> Table:
    """Return each method's verdict on each claim whose table is at hand.

    Given the settings that the ``methods`` ran with, it withholds those that lack data.
    """
    rows = []
    for claim in CLAIMS:
        for method in tables[claim.table].distinct("method") if claim.table in tables else ():
            with np.errstate(divide="ignore", invalid="ignore"):
                finding = claim.find(tables[claim.table].where(method=method))
            outcome = verdict(finding.margins)
            doubt = _doubt(finding.margins) if outcome == UNSETTLED else ""
            explanation = "" if outcome == HELD else _legible(doubt + finding.cause)
            if methods and (shortage := _shortage(claim, finding.margins, methods[method])):
                outcome, explanation = TOO_LITTLE, shortage
            rows.append(
                {
                    "claim": claim.statement,
                    "test": claim.test,
                    "table": claim.table,
                    "method": method,
                    "verdict": outcome,
                    "evidence": _legible(finding.evidence),
                    "explanation": explanation,
                }
            )
    return Table(rows)


CLAIMS = (
    Claim(
        "pattern",
        "A layer's codewords cover every azimuth",
        "Each azimuth is within 3 dB of the peak",
        findings.layer_covers,
    ),
    Claim(
        "partition_overlap",
        "The partition leaves no conflict",
        "No element serves two links, for random bearings",
        findings.no_conflict,
    ),
    Claim(
        "power",
        "The cylinder has a higher SE than the planar array",
        "For 2 to 4 followers, at every power",
        findings.cylinder_beats_plane,
    ),
    Claim(
        "power",
        "Predicted angles cost little against true ones",
        "At most 10% of the cylinder's SE",
        findings.prediction_suffices,
    ),
    Claim(
        "outage",
        "The cylinder always has less outage",
        "No more than the planar array, at every threshold",
        findings.cylinder_has_less_outage,
    ),
    Claim(
        "outage",
        "Outage has a floor where the array cannot see the peer",
        "The planar array's rises under a tenth in the first 10 dB",
        findings.outage_has_a_floor,
    ),
    Claim(
        "interference",
        "Interference can be neglected",
        "At most 10% of the SE, for 2 to 4 followers at 0.06 W",
        findings.interference_is_negligible,
    ),
    Claim(
        "interference",
        "The cost of interference grows with power and with followers",
        "From the least to the most of each",
        findings.interference_grows,
    ),
    Claim(
        "codebook",
        "The CCA codebook beats a fixed partition",
        "For 2 to 4 followers, at every power",
        findings.codebook_beats_fixed,
    ),
    Claim(
        "prediction_coverage",
        "The error range covers the error in most cases",
        "More than half of the time",
        findings.range_covers,
    ),
    Claim(
        "prediction_coverage",
        "The error range has the confidence that it states",
        "At most one point short of it",
        findings.range_is_honest,
    ),
    Claim(
        "beamwidth",
        "Two-step beamwidth control beats the narrowest beam",
        "At every power",
        findings.two_step_beats_narrowest,
    ),
    Claim(
        "beamwidth",
        "The two-step search almost equals the exhaustive one",
        "At most 2% below it",
        findings.two_step_nears_exhaustive,
    ),
    Claim(
        "latency",
        "Mean latency is under 4 ms",
        "Over a frame, for 2 to 4 followers",
        findings.latency_is_low,
    ),
    Claim(
        "latency",
        "A frame's latency is close to a tracking slot's",
        "At most a quarter of the way to an exchange slot's",
        findings.frame_is_like_tracking,
    ),
)
