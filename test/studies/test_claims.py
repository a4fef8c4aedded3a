"""Every claim holds on results made as the paper describes them, and fails on their opposite."""

import itertools

import numpy as np
import pytest

from cca_beam_tracking.settings import load_settings
from cca_beam_tracking.studies import claims
from cca_beam_tracking.studies.table import Table
from cca_beam_tracking.studies.variants import POWERS, THRESHOLDS

SEEDS = np.array([0.999, 1.0, 1.001])
CAUSES = dict.fromkeys(
    ("in_view", "angle_error_rad", "pointing_loss_db", "quantisation_loss_db", "widening_loss_db"),
    0.5 * SEEDS,
)


def grid(measures, **axes):
    cases = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return Table(
        [
            {"method": "paper", **case, **CAUSES}
            | {name: value * SEEDS for name, value in measures(**case).items()}
            for case in cases
        ]
    )


def results(right):
    """Return made-up tables in which the paper is right about everything, or about nothing."""

    def either(agreeing, disagreeing):
        return agreeing if right else disagreeing

    def rates(by_scheme, **axes):
        def measures(power_w, followers, **scheme):
            return {"sum_se_bps_hz": followers * by_scheme[tuple(scheme.values())]}

        return grid(measures, power_w=POWERS, followers=(2, 3, 4), **axes)

    def outage(array, power_w, threshold_db):
        rising = (threshold_db + 35) / 100
        return {"outage": rising if array == "cylinder" else either(0.9, rising / 2)}

    def interference(followers, power_w):
        cost = either(followers * power_w, 0.2 / power_w / followers)
        return {"sum_se_bps_hz": 10, "sum_se_with_interference_bps_hz": 10 - cost}

    slots = {"tracking_slot_ms": 1, "frame_ms": either(1.2, 8), "exchange_slot_ms": 10}
    parts = ("data_ms", "packet_ms", "tracking_compute_ms", "exchange_compute_ms", "exchange_slots")
    gains = [(10, 10), (0, either(8, 6))]
    pattern = {"method": "paper", "codewords": 2}
    arrays = {("cylinder", "true"): 10, ("cylinder", "predicted"): either(9.2, 8.8)}
    arrays |= {("planar", angles): either(2, 9) for angles in ("true", "predicted")}
    widths = {("two_step",): 10, ("narrowest",): either(9, 10), ("exhaustive",): either(10.1, 10.3)}
    forecasts = {"coverage": either(0.985, 0.4), "confidence": 0.99}
    return {
        "pattern": Table([pattern | {"codeword_gain_db": a, "layer_gain_db": b} for a, b in gains]),
        "partition_overlap": grid(
            lambda: {"contested_elements": 9, "shared_elements": either(0, 1)}
        ),
        "power": rates(arrays, array=("cylinder", "planar"), angles=("true", "predicted")),
        "outage": grid(
            outage, array=("cylinder", "planar"), power_w=(0.06, 0.08), threshold_db=THRESHOLDS
        ),
        "interference": grid(interference, followers=(1, 2, 3, 4), power_w=POWERS),
        "codebook": rates({("CCA",): 5, ("fixed",): either(4, 5)}, codebook=("CCA", "fixed")),
        "prediction_coverage": grid(
            lambda: forecasts | {"stated_rms_error_m": 1, "rms_error_m": 1}
        ),
        "beamwidth": rates(widths, beamwidth=("two_step", "narrowest", "exhaustive")),
        "latency": grid(lambda followers: slots | dict.fromkeys(parts, 0.1), followers=(2, 3, 4)),
    }


@pytest.mark.parametrize("right", [True, False])
def test_verdicts_follow_the_results(right):
    rows = claims.judge(results(right)).rows
    expected = claims.HELD if right else claims.FAILED
    assert {row["claim"]: row["verdict"] for row in rows} == {
        claim.statement: expected for claim in claims.CLAIMS
    }
    assert all(row["evidence"] and bool(row["explanation"]) != right for row in rows)


@pytest.mark.parametrize("right", [True, False])
@pytest.mark.parametrize(
    ("config", "duration", "judged"), [("paper", 6, 2), ("paper", 20, 15), ("default", 6, 15)]
)
def test_the_papers_gps_are_not_judged_before_they_have_learnt(right, config, duration, judged):
    methods = {"paper": load_settings(config, {"sim.duration": duration})}
    verdicts = [row["verdict"] for row in claims.judge(results(right), methods).rows]
    assert verdicts.count(claims.TOO_LITTLE) == len(claims.CLAIMS) - judged


@pytest.mark.parametrize(
    ("coverages", "expected"),
    [
        ([0.9], claims.TOO_LITTLE),
        ([0.51, 0.99, 0.52, 0.53], claims.TOO_LITTLE),
        ([0.49, 0.01, 0.48, 0.47], claims.TOO_LITTLE),
        ([0.9, 0.91, 0.92, 0.93], claims.HELD),
        ([0.1, 0.11, 0.12, 0.13], claims.FAILED),
        ([0.51, 0.99, 0.52, 0.53, 0.51, 0.51], claims.HELD),
        ([0.4, 0.6] * 3, claims.UNSETTLED),
    ],
)
def test_a_few_seeds_that_happen_to_agree_are_not_enough_data(coverages, expected):
    (row,) = results(True)["prediction_coverage"].rows
    tables = {"prediction_coverage": Table([row | {"coverage": np.array(coverages)}])}
    assert claims.judge(tables, {"paper": load_settings()}).rows[0]["verdict"] == expected


def test_evidence_quotes_the_results():
    row = claims.judge({"codebook": results(True)["codebook"]}).rows[0]
    assert row["evidence"] == "15.0 against 12.0 bit/s/Hz."


@pytest.mark.parametrize(
    ("margins", "expected"),
    [
        ([[0.1, 9, 0]], claims.HELD),
        ([[-0.1, *[1] * 9]], claims.HELD),
        ([[-1, 2, 3]], claims.UNSETTLED),
        ([[1, 1, 1], [np.nan] * 3], claims.UNSETTLED),
        ([[1, 1, 1], [-0.1, -9, -0.1]], claims.FAILED),
        ([[0.1, *[-1] * 9]], claims.FAILED),
        ([[1]], claims.HELD),
        ([[-1]], claims.FAILED),
    ],
)
def test_a_verdict_needs_every_seed_or_the_whole_interval(margins, expected):
    assert claims.verdict(np.array(margins, dtype=float)) == expected
