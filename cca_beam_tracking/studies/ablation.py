"""From the paper's method to the default, one change at a time."""

from __future__ import annotations

from collections.abc import Sequence

from cca_beam_tracking.studies.plan import PAPER, Plan, Study, paper_method
from cca_beam_tracking.studies.runs import Flights, Row, compare


def ablation(plan: Plan, scenes: Sequence[Flights]) -> Study:
    """Run each step, with all those before it, on the same flights."""
    configured = plan.settings()
    steps: dict[str, dict[str, object]] = {
        PAPER: paper_method(),
        "paper, dense grid": {"codebook.grid": "dense"},
        "dead reckoning": {
            "exchange.method": "periodic",
            "predictor.method": "dead_reckoning",
            "beamwidth.method": "narrowest",
            "bounds.method": "linearised",
        },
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
