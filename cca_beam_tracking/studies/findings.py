"""The test of each of the paper's claims, on one method's rows of a study's table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.studies.rates import FOLLOWERS
from cca_beam_tracking.studies.table import Estimate, Table
from cca_beam_tracking.studies.variants import POWERS, THRESHOLDS

_SE, _SINR_SE = "sum_se_bps_hz", "sum_se_with_interference_bps_hz"
_POWER = 0.06  # W; the evidence is quoted at this power.
_SMALL, _OVERLAP = 0.1, 0.02
_CAUSES = ("pointing", "quantisation", "widening")
_COVERAGE_DB = 3.0
LATENCY_MS = 4.0
_TIE = 1e-12
"""Taken from a margin where a tie must not count as a win."""


class Finding(NamedTuple):
    """What one method's results say of a claim."""

    margins: Floats
    """Shape (cases, seeds): above 0 where the claim is true."""
    evidence: str
    cause: str
    """What to add if the claim does not hold."""


def _mean(table: Table, name: str, **cells: object) -> float:
    return Estimate.of(table.where(**cells).column(name).ravel()).mean


def _pair(table: Table, key: str, first: str, second: str) -> tuple[Floats, Floats, str]:
    """Return the sum SE of two schemes, case by case, and their means in words."""
    one, other = table.where(**{key: first}), table.where(**{key: second})
    means = (_mean(scheme, _SE, power_w=_POWER) for scheme in (one, other))
    words = "{:.1f} against {:.1f} bit/s/Hz".format(*means)
    return one.column(_SE), other.column(_SE), words


def _losses(table: Table, **cells: object) -> str:
    pointing, grid, widening = (_mean(table, f"{cause}_loss_db", **cells) for cause in _CAUSES)
    return (
        f"{pointing:.1f} dB to pointing, {grid:.1f} dB to the codebook's grid "
        f"and {widening:.1f} dB to widening"
    )


def _total_loss(table: Table, causes: Sequence[str] = _CAUSES, **cells: object) -> float:
    return sum(_mean(table, f"{cause}_loss_db", **cells) for cause in causes)


def layer_covers(table: Table) -> Finding:
    gain = table.column("layer_gain_db")
    loss, spacing = gain.max() - gain, 360 / _mean(table, "codewords")
    covered = np.mean(loss <= _COVERAGE_DB)
    return Finding(
        np.array([[_COVERAGE_DB - loss.max()]]),
        f"{covered:.0%} of the circle is covered; the median loss is {np.median(loss):.1f} dB.",
        f"Codewords are {spacing:.1f}° apart, and their beams only {covered * spacing:.1f}° wide.",
    )


def no_conflict(table: Table) -> Finding:
    contested, shared = (_mean(table, f"{kind}_elements") for kind in ("contested", "shared"))
    return Finding(
        -table.column("shared_elements"),
        f"Of {contested:.0f} contested elements, {shared:g} still serve two links.",
        "Subarrays overlap after the partition, which is a fault in it.",
    )


def cylinder_beats_plane(table: Table) -> Finding:
    predicted = table.where(angles="predicted")
    cylinder, plane, words = _pair(predicted, "array", "cylinder", "planar")
    return Finding(
        cylinder - plane,
        f"{words}.",
        f"The planar arrays face each other {_mean(predicted, 'in_view', array='planar'):.0%} of "
        f"the time, but the cylinder's links lose {_losses(predicted, array='cylinder')}.",
    )


def prediction_suffices(table: Table) -> Finding:
    cylinder = table.where(array="cylinder")
    predicted, true, words = _pair(cylinder, "angles", "predicted", "true")
    error = math.degrees(_mean(cylinder, "angle_error_rad", angles="predicted"))
    cost = _total_loss(cylinder, angles="predicted") - _total_loss(cylinder, angles="true")
    return Finding(
        predicted - (1 - _SMALL) * true,
        f"{words}.",
        f"Predicted angles are {error:.1f}° off on average, which costs a link {cost:.1f} dB.",
    )


def cylinder_has_less_outage(table: Table) -> Finding:
    cylinder, plane = (table.where(array=array) for array in ("cylinder", "planar"))
    margins = plane.column("outage") - cylinder.column("outage")
    worst = cylinder.rows[int(margins.mean(axis=1).argmin())]
    case = {name: worst[name] for name in ("power_w", "threshold_db")}
    usual = [_mean(part, "outage", power_w=_POWER, threshold_db=0) for part in (cylinder, plane)]
    return Finding(
        margins,
        f"At a threshold of 0 dB, {usual[0]:.0%} against {usual[1]:.0%}.",
        f"At {case['threshold_db']} dB it is {_mean(cylinder, 'outage', **case):.1%} against "
        f"{_mean(plane, 'outage', **case):.1%}. The cylinder's links lose "
        f"{_total_loss(cylinder):.0f} dB to aim and beam shape, and planar arrays that happen to "
        f"face each other {_total_loss(plane):.0f} dB.",
    )


def outage_has_a_floor(table: Table) -> Finding:
    plane = table.where(array="planar", power_w=_POWER)
    lowest, higher = (plane.where(threshold_db=THRESHOLDS[0] + step) for step in (0, 10))
    floor, raised = lowest.column("outage"), higher.column("outage")
    return Finding(
        _SMALL * floor - (raised - floor) - _TIE,
        f"{floor.mean():.0%} at {THRESHOLDS[0]} dB, {raised.mean():.0%} at 10 dB more.",
        f"The planar arrays face each other {_mean(plane, 'in_view'):.0%} of the time.",
    )


def interference_is_negligible(table: Table) -> Finding:
    few = Table([row for row in table.where(power_w=_POWER).rows if row["followers"] in FOLLOWERS])
    kept = few.column(_SINR_SE) / few.column(_SE)
    costs = ", ".join(f"{1 - part:.0%}" for part in kept.mean(axis=1))
    return Finding(
        kept - (1 - _SMALL),
        f"It costs {costs} of the sum SE for {FOLLOWERS[0]} to {FOLLOWERS[-1]} followers.",
        f"Links run at {_mean(few, _SE, followers=2) / 2:.1f} bit/s/Hz, where a neighbour heard "
        "through a side lobe can outweigh the noise. The paper does not give its link budget; "
        "with weaker links the cost is less.",
    )


def interference_grows(table: Table) -> Finding:
    def gap(followers: int, power: float) -> Floats:
        case = table.where(followers=followers, power_w=power)
        return (case.column(_SE) - case.column(_SINR_SE))[0]

    fewest, most = FOLLOWERS[0], max(table.distinct("followers"))
    few, many = gap(fewest, _POWER), gap(most, _POWER)
    weak, strong = gap(most, POWERS[0]), gap(most, POWERS[-1])
    return Finding(
        np.array((many - few, strong - weak)) - _TIE,
        f"From {few.mean():.1f} to {many.mean():.1f} bit/s/Hz with followers, and from "
        f"{weak.mean():.1f} to {strong.mean():.1f} with power.",
        f"Across the flights, the cost with {fewest} followers ranges from {few.min():.1f} to "
        f"{few.max():.1f} bit/s/Hz, and with {most} from {many.min():.1f} to {many.max():.1f}.",
    )


def codebook_beats_fixed(table: Table) -> Finding:
    codebook, fixed, words = _pair(table, "codebook", "CCA", "fixed")
    return Finding(
        codebook - fixed - _TIE,
        f"{words}.",
        f"The CCA codebook's links lose {_losses(table, codebook='CCA')}; those of the fixed "
        f"bands lose {_losses(table, codebook='fixed')}.",
    )


def _range_finding(table: Table, least: float) -> Finding:
    coverage = table.column("coverage")
    return Finding(
        coverage - least,
        f"A nominal {_mean(table, 'confidence'):.0%} held {_mean(table, 'coverage'):.1%} "
        "of the time.",
        f"The forecast states an RMS error of {_mean(table, 'stated_rms_error_m'):.2f} m, and "
        f"makes one of {_mean(table, 'rms_error_m'):.2f} m. On the worst flight the range held "
        f"{coverage.min():.0%} of the time.",
    )


def range_covers(table: Table) -> Finding:
    return _range_finding(table, 0.5)


def range_is_honest(table: Table) -> Finding:
    return _range_finding(table, _mean(table, "confidence") - 0.01)


def _beamwidth_finding(table: Table, rival: str, least: float) -> Finding:
    def more(*causes: str) -> float:
        own, rivals = (_total_loss(table, causes, beamwidth=name) for name in ("two_step", rival))
        return own - rivals

    two_step, other, words = _pair(table, "beamwidth", "two_step", rival)
    return Finding(
        two_step - least * other,
        f"{words}.",
        f"Against the {rival} choice, its beams give up {more('widening'):.1f} dB in width, and "
        f"win back {-more('pointing', 'quantisation'):.1f} dB in pointing and on the grid.",
    )


def two_step_beats_narrowest(table: Table) -> Finding:
    return _beamwidth_finding(table, "narrowest", 1 + _TIE)


def two_step_nears_exhaustive(table: Table) -> Finding:
    return _beamwidth_finding(table, "exhaustive", 1 - _OVERLAP)


def latency_is_low(table: Table) -> Finding:
    worst = Table([table.rows[int(table.column("frame_ms").mean(axis=1).argmax())]])
    return Finding(
        LATENCY_MS - table.column("frame_ms"),
        f"At most {_mean(worst, 'frame_ms'):.2f} ms.",
        f"A megabit takes {_mean(worst, 'data_ms'):.2f} ms at the links' mean rate. Computing "
        f"takes {_mean(worst, 'tracking_compute_ms'):.2f} ms in a tracking slot and "
        f"{_mean(worst, 'exchange_compute_ms'):.2f} ms in an exchange slot, measured in Python "
        "where the paper counts operations.",
    )


def frame_is_like_tracking(table: Table) -> Finding:
    names = ("tracking_slot_ms", "frame_ms", "exchange_slot_ms")
    tracking, frame, exchange = (table.column(name) for name in names)
    words = "Tracking slot {:.2f} ms, frame {:.2f} ms, exchange slot {:.2f} ms."
    return Finding(
        (exchange - frame) - 3 * (frame - tracking),
        words.format(*(_mean(table, name) for name in names)),
        f"Packets arrive in up to {table.column('exchange_slots').mean(axis=1).max():.0%} of the "
        "leader's slots, where the paper has one in a frame.",
    )
