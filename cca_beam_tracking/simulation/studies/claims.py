"""The paper's claims, each judged from a study's table.

The paper gives orderings and words, and one number. Where it says "small" or "almost overlaps",
the figure that we read into the words stands in the claim's test.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.arrays import Floats
from cca_beam_tracking.simulation.studies import findings
from cca_beam_tracking.simulation.studies.table import Estimate, Table

HELD, FAILED, UNSETTLED = "held", "failed", "not settled"


class Claim(NamedTuple):
    """One statement of the paper, and its test."""

    table: str
    statement: str
    test: str
    find: Callable[[Table], findings.Finding]


def verdict(margins: Floats) -> str:
    """Judge by each case's confidence interval; with one seed, by its value."""
    cases = [Estimate.of(case) for case in margins]
    ends = np.array([(c.mean, c.mean) if math.isnan(c.low) else (c.low, c.high) for c in cases])
    if (ends[:, 1] < 0).any():
        return FAILED
    return HELD if (ends[:, 0] >= 0).all() else UNSETTLED


def judge(tables: Mapping[str, Table]) -> Table:
    """Return each method's verdict on each claim whose table is at hand."""
    rows = []
    for claim in CLAIMS:
        for method in tables[claim.table].distinct("method") if claim.table in tables else ():
            with np.errstate(divide="ignore", invalid="ignore"):
                finding = claim.find(tables[claim.table].where(method=method))
            outcome = verdict(finding.margins)
            doubt = "The seeds leave it open. " if outcome == UNSETTLED else ""
            rows.append(
                {
                    "claim": claim.statement,
                    "test": claim.test,
                    "table": claim.table,
                    "method": method,
                    "verdict": outcome,
                    "evidence": finding.evidence,
                    "explanation": "" if outcome == HELD else doubt + finding.cause,
                }
            )
    return Table(rows)


CLAIMS = (
    Claim(
        "pattern",
        "A layer's codewords cover every azimuth",
        "Some codeword is within 3 dB of the peak everywhere",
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
        "Where coverage sets outage, the threshold does not",
        "The planar array's rises by under a tenth over the first 10 dB",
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
        "Its cost grows with power and with followers",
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
