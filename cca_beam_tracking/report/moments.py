"""A run's worst moments, each with its cause."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.link.rates import DEEP_FADE_DB, FLOOR_DB
from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.shell import Html, element, section, table
from cca_beam_tracking.simulation.results_tables import ENDS, LOSSES, NO_COMMAND
from cca_beam_tracking.tracking.command import TrackingState

END_NAMES = {"tx": "follower", "rx": "leader"}
_MOST_LISTED = 8
_LEAST_SHORTFALL_DB = 1.0
_APART = 0.5
"""Bad slots closer than this belong to one moment [s]."""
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


def worst_moments(digest: Digest) -> list[Moment]:
    """Return the moments furthest below the limit, worst first. A long fade counts once."""
    envelopes = digest.envelopes
    shortfall = np.nan_to_num(envelopes.high["tracked_shortfall"], nan=-np.inf)
    reach = math.ceil(_APART / (digest.settings["timing.slot"] * envelopes.stride))
    moments: list[Moment] = []
    while len(moments) < _MOST_LISTED and shortfall.max() >= _LEAST_SHORTFALL_DB:
        peak, link = np.unravel_index(shortfall.argmax(), shortfall.shape)
        bad = np.flatnonzero(shortfall[:, link] >= min(DEEP_FADE_DB, shortfall[peak, link] / 2))
        stretches = np.split(bad, np.flatnonzero(np.diff(bad) > reach) + 1)
        stretch = next(each for each in stretches if peak in each)
        if peak not in stretch[:1] and digest.envelopes.worst["no_beam_loss_db"][peak, link]:
            # With no beam all slots are equally bad, so the first is the one to look at.
            peak = stretch[envelopes.worst["no_beam_loss_db"][stretch, link] > 0][0]
        row = {name: float(column[peak, link]) for name, column in envelopes.worst.items()}
        moments.append(Moment(row, int(envelopes.faded_slots[stretch, link].sum())))
        shortfall[max(0, stretch[0] - reach) : stretch[-1] + reach + 1, link] = -np.inf
    return moments


def explain(row: Row) -> tuple[str, str]:
    """Return the largest avoidable loss in a row, and what lay behind it."""
    losses = {loss: row[f"{loss}_loss_db"] for loss in LOSSES}
    losses["sharing"] -= row["ideal_snr_db"] - row["limit_snr_db"]
    cause = max(losses, key=losses.__getitem__)
    if cause == "no_beam":
        end = "rx" if row["tx_rows"] else "tx"
        why = _NO_BEAM_BECAUSE.get(int(row[f"{end}_state"]), " had no elements for the link")
        return "No beam", f"the {END_NAMES[end]}{why}"
    subarray = {end: f"{row[f'{end}_rows']:.0f} × {row[f'{end}_columns']:.0f}" for end in ENDS}
    details = {
        "pointing": _aims(row),
        "quantisation": "the codeword applied did not peak on the estimated direction",
        "widening": f"the leader used {subarray['rx']} elements, the follower {subarray['tx']}",
        "sharing": f"the link was left {subarray['rx']} of the leader's elements",
        "interference": f"other followers came in through its beam; SNR {row['snr_db']:.1f} dB",
    }
    coasting = any(row[f"{end}_state"] == TrackingState.COASTING for end in ENDS)
    return cause.capitalize(), details[cause] + "; coasting" * coasting


def _aims(row: Row) -> str:
    def aim(end: str) -> str:
        azimuth, polar = row[f"{end}_azimuth_error_rad"], row[f"{end}_polar_error_rad"]
        error = math.degrees(math.hypot(azimuth * math.sin(row[f"{end}_polar_rad"]), polar))
        missed = " (outside its bound)" * (row[f"{end}_in_bound"] == 0)
        return f"{END_NAMES[end]} {error:.2f}° off{missed}"

    return f"{aim('rx')}, {aim('tx')}"


def moments_section(digest: Digest) -> Html:
    """Return the table of worst moments."""
    rows = [_cells(digest, moment) for moment in worst_moments(digest)]
    header = ("Time", "Follower", "SINR", "Below the limit", "10 dB down for", "Cause", "")
    return section(
        "Worst moments",
        "Where a link's SINR lay furthest below the limit, after its first beam. "
        "Press a time to see it in the plots.",
        table(header, rows, "llrrr")
        if rows
        else element("p", f"No link with a beam fell {_LEAST_SHORTFALL_DB:g} dB below the limit."),
    )


def _cells(digest: Digest, moment: Moment) -> tuple[object, ...]:
    row = moment.row
    time, follower = round(row["time_s"] - digest.start, 3), int(row["follower"])
    silent = row["sinr_db"] <= FLOOR_DB
    faded = moment.faded_slots * digest.settings["timing.slot"]
    cause, detail = explain(row)
    return (
        element("button", f"{time:.2f} s", data_time=time, data_link=follower - 1),
        element("span", digest.label(follower), class_="name"),
        "no signal" if silent else f"{row['sinr_db']:.1f} dB",
        "–" if silent else f"{row['limit_snr_db'] - row['sinr_db']:.1f} dB",
        f"{faded:.2f} s" if faded else "–",
        element("strong", cause, class_="name"),
        detail,
    )
