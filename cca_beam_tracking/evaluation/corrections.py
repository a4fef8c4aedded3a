"""The rows of ``corrections.csv``: what feedback has learnt, beside what is true."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from cca_beam_tracking.beams.command import Correction
from cca_beam_tracking.estimation.calibration import deviations_for
from cca_beam_tracking.evaluation.geometry import mount_errors
from cca_beam_tracking.evaluation.tables import CORRECTION_COLUMNS, ENDS, NO_BOUND, Table
from cca_beam_tracking.settings import Settings

Corrections = Sequence[Correction | None]
"""One slot's, by UAV."""


def correction_rows(settings: Settings, block: Sequence[Corrections], links: Table) -> Table:
    """Return the rows for some slots. ``links`` has those slots' rows of ``links.csv``."""
    followers = len(block[0]) - 1
    table = {name: np.full((len(block), followers), np.nan) for name in CORRECTION_COLUMNS}
    table |= {name: links[name] for name in ("time_s", "follower")}
    in_bound = deviations_for(settings.bounds.confidence)
    askew = mount_errors(settings, followers + 1).as_rotvec()
    for slot, link, end in itertools.product(range(len(block)), range(followers), ENDS):
        uav, peer = (link + 1, 0) if end == "tx" else (0, link + 1)
        if (learnt := block[slot][uav]) is None:
            continue
        cells = {"delay_learnt_s": learnt.delay, "delay_bound_s": in_bound * learnt.delay_deviation}
        cells["across_learnt_rad"], cells["down_learnt_rad"] = learnt.links[peer]
        for at, axis in enumerate("xyz"):
            cells[f"mount_{axis}_learnt_rad"] = learnt.mounting[at]
            cells[f"mount_{axis}_bound_rad"] = in_bound * learnt.mounting_deviation[at]
            # How a real flight's array sat is not known.
            if settings.sensors.mount_error:
                cells[f"mount_{axis}_true_rad"] = askew[uav, at]
        for name, value in cells.items():
            table[f"{end}_{name}"][slot, link] = value
    for end in ENDS:
        stated = np.where(links[f"{end}_in_bound"] == NO_BOUND, np.nan, 1.0)
        level = np.sin(links[f"{end}_true_polar_rad"])
        for arc, angle, scale in (("across", "azimuth", stated * level), ("down", "polar", stated)):
            error = scale * links[f"{end}_{angle}_error_rad"]
            table[f"{end}_{arc}_true_rad"] = table[f"{end}_{arc}_learnt_rad"] - error
            table[f"{end}_{arc}_bound_rad"] = scale * links[f"{end}_{angle}_bound_rad"]
    return table
