"""What the default adds: to the paper's method a change at a time, and over simple rivals."""

from __future__ import annotations

import math
from collections.abc import Sequence

from cca_beam_tracking.exchange.packets import STATE_PACKET_BYTES
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.studies.plan import PAPER, Plan, Study, paper_method
from cca_beam_tracking.studies.runs import Flights, Row, compare

_DEAD_RECKONING: dict[str, object] = {
    "exchange.method": "periodic",
    "predictor.method": "dead_reckoning",
    "beamwidth.method": "narrowest",
    "bounds.method": "linearised",
}


def baselines(plan: Plan, scenes: Sequence[Flights]) -> Study:
    """Run the configured method beside the paper's, and beside the strongest simple rivals."""
    configured = plan.settings()
    paper = configured.updated(paper_method())
    dense = paper.updated({"codebook.grid": "dense"})
    extrapolating = dense.updated({"own_state.extrapolate": True})
    methods = {
        PAPER: paper,
        "paper, dense grid": dense,
        "paper, dense grid, extrapolation": extrapolating,
        "dead reckoning, extrapolation": extrapolating.updated(
            _DEAD_RECKONING | {"timing.frame_slots": _slots_a_packet(configured)}
        ),
    }
    rows: list[Row] = [({"method": name}, settings) for name, settings in methods.items()]
    if configured not in methods.values():
        rows.append(({"method": "as configured" if plan.name == PAPER else plan.name}, configured))
    return compare("baselines", plan, scenes, rows)


def _slots_a_packet(settings: Settings) -> int:
    """Return the shortest frame in which a packet keeps to the triggered sender's budget."""
    slots = math.ceil(8 * STATE_PACKET_BYTES / settings.exchange.budget / settings.timing.slot)
    least, most = settings.timing.declarations()["frame_slots"].within or (1, slots)
    return int(min(max(slots, least), most))


def ablation(plan: Plan, scenes: Sequence[Flights]) -> Study:
    """Run each step, with all those before it, on the same flights."""
    configured = plan.settings()
    steps: dict[str, dict[str, object]] = {
        PAPER: paper_method(),
        "paper, dense grid": {"codebook.grid": "dense"},
        "dead reckoning": _DEAD_RECKONING,
        "with triggered exchange": {"exchange.method": "triggered"},
        "with kinematic model": {"predictor.method": "kinematic"},
        "with residual GP": {"predictor.method": "residual_gp"},
        "with own-state extrapolation": {"own_state.extrapolate": True},
        "with calibrated bounds": {"bounds.calibrate": True},
        "with expected-rate beamwidth": {"beamwidth.method": "expected_rate"},
        "with shared partition": {"partition.method": "shared", "partition.interference_weight": 0},
        "with side-lobe avoidance": {
            "partition.interference_weight": configured.partition.interference_weight
        },
    }
    settings = configured
    rows: list[Row] = []
    for name, changes in steps.items():
        settings = settings.updated(changes)
        rows.append(({"step": name}, settings))
    if all(settings != configured for _, settings in rows):
        rows.append(({"step": "as configured"}, configured))
    return compare("ablation", plan, scenes, rows)
