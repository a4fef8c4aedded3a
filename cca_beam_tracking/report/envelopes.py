"""The least and greatest of each measure in equal spans of a run, so that no fade is averaged."""

from __future__ import annotations

import math

import numpy as np

from cca_beam_tracking.beams.command import TrackingState
from cca_beam_tracking.common.types import Ints
from cca_beam_tracking.evaluation.rates import DEEP_FADE_DB
from cca_beam_tracking.evaluation.tables import ENDS, LINK_COLUMNS, NO_BOUND, Table
from cca_beam_tracking.evaluation.totals import link_state

ANGLES = ("azimuth", "polar")
_LEVELS = ("distance_m", "snr_db", "sinr_db", "limit_snr_db")
_POINTING = {
    f"{end}_{angle}_{kind}_rad": end
    for end in ENDS
    for angle in ANGLES
    for kind in ("error", "bound")
}


class Envelopes:
    """Each array has a row for each bin of ``stride`` slots and a column for each follower."""

    def __init__(self, slots: int, followers: int, stride: int, outage_db: float) -> None:
        self._outage_db = outage_db
        self.stride = stride
        shape = (math.ceil(slots / stride), followers)
        names = (*_LEVELS, *_POINTING, "shortfall", "tracked_shortfall", "coasting", "beamless")
        names += tuple(f"{end}_missed" for end in ENDS)
        self.low = {name: np.full(shape, np.nan) for name in names}
        self.high = {name: np.full(shape, np.nan) for name in names}
        self.worst = {name: np.full(shape, np.nan) for name in LINK_COLUMNS}
        """The row whose SINR lay furthest below the limit, once the link had been acquired."""
        self.faded_slots = np.zeros(shape)
        """How many such rows lay a deep fade or more below it."""
        self.acquired = np.full(followers, np.inf)
        """The first slot in which neither end of a link was still waiting for its first beam."""
        self.starting_outages = 0
        """The slots of outage that only the wait for a first beam caused."""
        self.unreachable_outages = 0
        """Those in which even the limit lay below the threshold."""
        self.beamless_slots = 0
        """The scored slots in which a link that had been acquired had no beam."""

    def add(self, first_slot: int, table: Table) -> None:
        """Take in some rows. ``first_slot`` counts from the start of the run."""
        slots = first_slot + np.arange(len(table["time_s"]))
        bins = slots // self.stride
        touched, starts = np.unique(bins, return_index=True)
        measures = self._measures(slots[:, None], table)
        self._count_outages(slots[:, None], table)
        dropped = (measures["beamless"] > 0) & (slots[:, None] >= self.acquired)
        self.beamless_slots += int((dropped & np.isfinite(table["snr_db"])).any(axis=1).sum())
        for name, values in measures.items():
            for extreme, pick in ((self.low[name], np.fmin), (self.high[name], np.fmax)):
                extreme[touched] = pick(extreme[touched], pick.reduceat(values, starts))
        shortfall = measures["tracked_shortfall"]
        self.faded_slots[touched] += np.add.reduceat(1.0 * (shortfall >= DEEP_FADE_DB), starts)
        # Backwards, so that of equal rows in a bin the earliest is assigned last.
        rows, links = np.argwhere(shortfall >= self.high["tracked_shortfall"][bins])[::-1].T
        for name, column in self.worst.items():
            column[bins[rows], links] = table[name][rows, links]

    def _count_outages(self, slots: Ints, table: Table) -> None:
        out = table["snr_db"] < self._outage_db
        unreachable = (out & (table["limit_snr_db"] < self._outage_db)).any(axis=1)
        later = (out & (slots >= self.acquired)).any(axis=1)
        self.unreachable_outages += int(unreachable.sum())
        self.starting_outages += int((out.any(axis=1) & ~later & ~unreachable).sum())

    def _measures(self, slots: Ints, table: Table) -> Table:
        state = link_state(table)
        live = np.isin(state, (TrackingState.TRACKING, TrackingState.COASTING))
        self.acquired = np.minimum(self.acquired, np.where(live, slots, np.inf).min(axis=0))
        shortfall = table["limit_snr_db"] - table["sinr_db"]
        return {
            **{name: table[name] for name in _LEVELS},
            **{
                name: np.where(table[f"{end}_in_bound"] == NO_BOUND, np.nan, table[name])
                for name, end in _POINTING.items()
            },
            **{f"{end}_missed": 1.0 * (table[f"{end}_in_bound"] == 0) for end in ENDS},
            "coasting": 1.0 * (state == TrackingState.COASTING),
            "beamless": 1.0 * (table["tx_rows"] * table["rx_rows"] == 0),
            "shortfall": shortfall,
            "tracked_shortfall": np.where(slots >= self.acquired, shortfall, np.nan),
        }
