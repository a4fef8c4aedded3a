"""The figures of ``summary.json``, as running sums over the rows of ``links.csv``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cca_beam_tracking.beams.command import TrackingState
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.rates import (
    DEEP_FADE_DB,
    FLOOR_DB,
    spectral_efficiency,
    throughput,
)
from cca_beam_tracking.evaluation.results import ARRAYS_LIMIT, FORMAT_VERSION
from cca_beam_tracking.evaluation.tables import ENDS, LOSSES, NO_BOUND, NO_COMMAND, Table

STATE_NAMES = {int(state): state.name.lower() for state in TrackingState}
STATE_NAMES[NO_COMMAND] = "no_command"
_ANGLES = ("azimuth", "polar")
_BOUND_EDGES = np.geomspace(1e-5, 4.0, 650)
"""Bins 2% wide, in which a median is found in bounded memory [rad]."""


def link_state(table: Table) -> Floats:
    """Return the state of each link's worse end."""
    state = np.full_like(table["tx_state"], TrackingState.TRACKING)
    for worse in (TrackingState.COASTING, TrackingState.ACQUIRING, TrackingState.LOST, NO_COMMAND):
        state[(table["tx_state"] == worse) | (table["rx_state"] == worse)] = worse
    return state


@dataclass(frozen=True, eq=False)
class Totals:
    """Sums over the slots so far. It is immutable, so an interrupt cannot leave it half updated."""

    run: Mapping[str, Any]
    """What ``run.json`` holds."""
    slots: int = 0
    scored: int = 0
    outages: int = 0
    sums: Mapping[str, Floats] = field(default_factory=dict)
    """Of each measure, by follower."""
    bounds: Mapping[str, Floats] = field(default_factory=dict)
    """By angle, how many tracking ends had a bound in each bin, with shape (bins, followers)."""

    def including(self, table: Table) -> Totals:
        """Return the totals with some more slots."""
        known = np.isfinite(table["snr_db"]).all(axis=1)
        scored = {name: column[known] for name, column in table.items()}
        measures = self._measures(scored)
        state = link_state(table)
        measures |= {name: state == code for code, name in STATE_NAMES.items()}
        return Totals(
            self.run,
            self.slots + len(table["snr_db"]),
            self.scored + int(known.sum()),
            self.outages + int(measures["outage"].any(axis=1).sum()),
            {name: self._sum(name) + values.sum(axis=0) for name, values in measures.items()},
            {angle: self.bounds.get(angle, 0) + _histogram(scored, angle) for angle in _ANGLES},
        )

    def _measures(self, table: Table) -> dict[str, Any]:
        settings = self.run["settings"]
        snr, sinr, limit = table["snr_db"], table["sinr_db"], table["limit_snr_db"]
        in_bound = np.stack([table[f"{end}_in_bound"] for end in ENDS])
        tracking = np.stack([table[f"{end}_state"] == TrackingState.TRACKING for end in ENDS])
        served = (table["tx_rows"] > 0) & (table["rx_rows"] > 0) & (limit > FLOOR_DB)
        due = table["waiting"] == 0
        # At the limit, the links that can be closed at all have equal parts of the chains' time.
        closable = np.maximum((limit > FLOOR_DB).sum(axis=1, keepdims=True), 1)
        airtime = np.minimum(settings["leader.rf_chains"] / closable, 1)
        return {
            "se": spectral_efficiency(snr),
            "se_with_interference": spectral_efficiency(sinr),
            "limit_se": airtime * spectral_efficiency(limit),
            "throughput": throughput(sinr, settings["radio.bandwidth"]),
            "due": due,
            "outage": due & (snr < settings["radio.outage_threshold"]),
            "deep_fades": due & (snr <= limit - DEEP_FADE_DB),
            "out_of_view": table["out_of_view"],
            "bounds_stated": (in_bound != NO_BOUND).sum(axis=0),
            "bounds_held": (in_bound == 1).sum(axis=0),
            "tracking_stated": (tracking & (in_bound != NO_BOUND)).sum(axis=0),
            "tracking_held": (tracking & (in_bound == 1)).sum(axis=0),
            "served": served,
            "limit_loss": (table["ideal_snr_db"] - limit) * served,
            **{f"{loss}_loss": table[f"{loss}_loss_db"] * served for loss in LOSSES},
        }

    def _sum(self, name: str) -> Floats:
        return self.sums.get(name, np.zeros(len(self.run["names"]) - 1))

    def summary(self, completed: bool, control_bits_per_s: float | None) -> dict[str, Any]:
        """Return what ``summary.json`` holds. A mean over nothing is ``None``."""
        names = self.run["names"]
        swarm = self._figures(slice(None))
        return {
            "format_version": FORMAT_VERSION,
            "completed": completed,
            "slots": self.slots,
            "unscored_slots": self.slots - self.scored,
            "duration_s": round(self.slots * self.run["settings"]["timing.slot"], 9),
            "followers": len(names) - 1,
            "names": list(names),
            "independent_truth": self.run.get("independent_truth"),
            "share_against": _share_against(self.run["settings"]),
            "measured_beams": self.run.get("measured_beams", {}),
            "sum_se_bps_hz": swarm.pop("se_bps_hz"),
            "sum_se_with_interference_bps_hz": swarm.pop("se_with_interference_bps_hz"),
            "limit_sum_se_bps_hz": swarm.pop("limit_se_bps_hz"),
            **swarm,
            "outage": _ratio(self.outages, self.scored),
            "control_bits_per_s": control_bits_per_s,
            "links": [
                {"follower": index + 1, "name": name, **self._figures(slice(index, index + 1))}
                for index, name in enumerate(names[1:])
            ],
            "settings": dict(self.run["settings"]),
        }

    def _figures(self, links: slice) -> dict[str, Any]:
        def total(name: str) -> float:
            return float(self._sum(name)[links].sum())

        link_slots = self.scored * len(self._sum("se")[links])
        return {
            "se_bps_hz": _ratio(total("se"), self.scored),
            "se_with_interference_bps_hz": _ratio(total("se_with_interference"), self.scored),
            "limit_se_bps_hz": _ratio(total("limit_se"), self.scored),
            "share": _ratio(total("se"), total("limit_se")),
            "throughput_bits_per_s": _ratio(total("throughput"), self.scored),
            "outage": _ratio(total("outage"), total("due")),
            "deep_fades": _ratio(total("deep_fades"), total("due")),
            "airtime": _ratio(total("served"), link_slots),
            "out_of_view": _ratio(total("out_of_view"), link_slots),
            "bound_coverage": _ratio(total("bounds_held"), total("bounds_stated")),
            "tracking_bound_coverage": _ratio(total("tracking_held"), total("tracking_stated")),
            "median_bound_rad": {
                angle: _median(self.bounds[angle][:, links].sum(axis=1)) if self.bounds else None
                for angle in _ANGLES
            },
            "mean_loss_db": {
                loss: _ratio(total(f"{loss}_loss"), total("served"))
                for loss in LOSSES
                if loss != "no_beam"
            },
            "unavoidable_sharing_db": _ratio(total("limit_loss"), total("served")),
            "state_slots": {name: int(total(name)) for name in STATE_NAMES.values()},
        }


def _share_against(settings: Mapping[str, Any]) -> str:
    roles = [role for role in ("leader", "follower") if settings.get(f"{role}.beam_patterns")]
    if not roles:
        return ARRAYS_LIMIT
    return "the table's own best beam at " + (f"the {roles[0]}" if len(roles) == 1 else "both ends")


def _histogram(table: Table, angle: str) -> Floats:
    counts = np.zeros((len(_BOUND_EDGES), table["snr_db"].shape[1]))
    for end in ENDS:
        tracking = table[f"{end}_state"] == TrackingState.TRACKING
        slots, links = np.nonzero(tracking & (table[f"{end}_in_bound"] != NO_BOUND))
        # Rounded as links.csv has them, so that a report from that file finds the same.
        bounds = table[f"{end}_{angle}_bound_rad"][slots, links].round(6)
        np.add.at(counts, (np.searchsorted(_BOUND_EDGES[:-1], bounds), links), 1)
    return counts


def _median(counts: Floats) -> float | None:
    if not counts.any():
        return None
    return float(_BOUND_EDGES[np.searchsorted(counts.cumsum(), counts.sum() / 2)])


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
