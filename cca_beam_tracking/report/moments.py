"""A run's worst moments, each with its cause."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from cca_beam_tracking.beams.command import TrackingState
from cca_beam_tracking.evaluation.tables import ENDS, LOSSES, NO_COMMAND
from cca_beam_tracking.report.envelopes import Envelopes

END_NAMES = {"tx": "follower", "rx": "leader"}
MOST_OF_A_CAUSE = 5
LEAST_SHORTFALL_DB = 1.0
_MOST_LISTED, _MOST_SEARCHED = 10, 300
_APART = 0.5
"""Troughs closer than this are one moment [s]."""
_NO_BEAM_BECAUSE = {
    NO_COMMAND: "'s command missed its deadline",
    TrackingState.ACQUIRING: " was acquiring the link again",
    TrackingState.LOST: " had lost the link",
}

Row = Mapping[str, float]


class Moment(NamedTuple):
    """A stretch in which one link did badly."""

    row: Row
    """The row of ``links.csv`` for its worst slot."""
    faded_slots: int
    """How long the deep fade that holds it lasted."""
    cause: str
    detail: str


def worst_moments(envelopes: Envelopes, slot: float) -> list[Moment]:
    """Return the moments furthest below the limit, worst first, and a few at most of one cause."""
    listed: list[Moment] = []
    for moment in itertools.islice(_moments(envelopes, slot), _MOST_SEARCHED):
        if sum(other.cause == moment.cause for other in listed) < MOST_OF_A_CAUSE:
            listed.append(moment)
    return listed[:_MOST_LISTED]


def _moments(envelopes: Envelopes, slot: float) -> Iterator[Moment]:
    """Yield every moment, worst first: each trough of a fade, and each spell without a beam."""
    shortfall = np.nan_to_num(envelopes.high["tracked_shortfall"], nan=-np.inf)
    reach = math.ceil(_APART / (slot * envelopes.stride))
    beamless = envelopes.worst["no_beam_loss_db"] > 0
    troughs = shortfall == maximum_filter1d(shortfall, 2 * reach + 1, axis=0)
    left = np.where(troughs | beamless, shortfall, -np.inf)
    while left.max() >= LEAST_SHORTFALL_DB:
        peak, link = map(int, np.unravel_index(left.argmax(), left.shape))
        first, end = peak, peak + 1
        if beamless[peak, link]:
            # With no beam all slots are equally bad, so the first is the one to look at.
            first, end = _spell(beamless[:, link], peak, reach)
            peak, faded = first, slice(first, end)
        else:
            faded = slice(*_spell(envelopes.faded_slots[:, link] > 0, peak, 1))
        row = {name: float(column[peak, link]) for name, column in envelopes.worst.items()}
        yield Moment(row, int(envelopes.faded_slots[faded, link].sum()), *_explain(row))
        left[max(0, first - reach) : end + reach, link] = -np.inf


def _spell(marked: NDArray[np.bool_], inside: int, reach: int) -> tuple[int, int]:
    """Return the start and end of the marked bins round one, each within ``reach`` of the next."""
    bins = np.flatnonzero(marked) if marked[inside] else np.array([inside])
    spells = np.split(bins, np.flatnonzero(np.diff(bins) > reach) + 1)
    spell = next(each for each in spells if inside in each)
    return int(spell[0]), int(spell[-1]) + 1


def _explain(row: Row) -> tuple[str, str]:
    """Return the largest avoidable loss in a row, and what lay behind it."""
    losses = {loss: row[f"{loss}_loss_db"] for loss in LOSSES}
    losses["sharing"] -= row["ideal_snr_db"] - row["limit_snr_db"]
    cause = max(losses, key=losses.__getitem__)
    if cause == "no_beam":
        end = "rx" if row["tx_rows"] else "tx"
        if row["tx_state"] == row["rx_state"] == TrackingState.LOST:
            return "No beam", "both ends had lost the link"
        why = _NO_BEAM_BECAUSE.get(int(row[f"{end}_state"]), " had no elements for the link")
        return "No beam", f"the {END_NAMES[end]}{why}"
    subarray = {end: f"{row[f'{end}_rows']:.0f} × {row[f'{end}_columns']:.0f}" for end in ENDS}
    details = {
        "pointing": _aims(row),
        "quantisation": "the codeword applied did not peak on the estimated direction",
        "widening": f"the leader used {subarray['rx']} elements, the follower {subarray['tx']}",
        "sharing": f"the link was left {subarray['rx']} of the leader's elements",
        "interference": f"mostly from follower {row['interferer']:.0f}; "
        f"the SNR was {row['snr_db']:.1f} dB",
    }
    coasting = any(row[f"{end}_state"] == TrackingState.COASTING for end in ENDS)
    return cause.capitalize(), details[cause] + "; coasting" * coasting


def _aims(row: Row) -> str:
    def aim(end: str) -> str:
        azimuth, polar = row[f"{end}_azimuth_error_rad"], row[f"{end}_polar_error_rad"]
        error = math.degrees(math.hypot(azimuth * math.sin(row[f"{end}_true_polar_rad"]), polar))
        missed = " (outside its bound)" * (row[f"{end}_in_bound"] == 0)
        return f"{END_NAMES[end]} {error:.2f}° off{missed}"

    return f"{aim('rx')}, {aim('tx')}"
