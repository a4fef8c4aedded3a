"""Aiming by signal strength, beside navigation alone and the classic rivals."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation.results import read_run
from cca_beam_tracking.evaluation.tables import read_links
from cca_beam_tracking.evaluation.totals import Totals
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.simulation.loop import TrackerFactory, run
from cca_beam_tracking.simulation.recorded import recorded_scene
from cca_beam_tracking.simulation.scene import Scene
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies.jobs import Job, Result
from cca_beam_tracking.studies.plan import Plan, Results, Study
from cca_beam_tracking.studies.rivals import HillClimbing, PeriodicSweep
from cca_beam_tracking.studies.runs import Flights
from cca_beam_tracking.studies.table import Table, by_seed

SETTLING = 3.0
"""Left out at the start of each run, while the loop closes [s]."""
_MEASURES = ("share", "deep_fades", "tracking_bound_coverage", "control_bits_per_s")
_OPEN_LOOP = "navigation alone"
_METHODS: dict[str, TrackerFactory | None] = {
    _OPEN_LOOP: None,
    "hill climbing": HillClimbing,
    "periodic sweep": PeriodicSweep,
    "feedback": None,
}


def feedback_study(plan: Plan, scenes: Sequence[Flights], truths: Sequence[Flights]) -> Study:
    """Run each method on the same flights. ``truths`` has one entry for each scene, or none."""
    settings = plan.settings()
    rate = settings.feedback.rate or load_settings("feedback").feedback.rate
    if truths and (len(truths) != len(scenes) or not scenes[0].paths):
        raise InputError("give --truth once for each --flights, or not at all")
    if any(BeamPlanner(settings, role).table for role in Role):
        raise InputError("this study's rivals steer freely: for a table of beams, see sectors")
    jobs = {}
    for scene, truth in zip(scenes, truths or [Flights("")] * len(scenes), strict=True):
        for method in _METHODS:
            # A mounting file would carry what one run learnt into the next.
            own = {"feedback.rate": rate * (method != _OPEN_LOOP), "feedback.mounting_file": ""}
            jobs[("flights", scene.name), ("method", method)] = [
                Job(_run, seeded, (scene.paths, truth.paths, method), scene.content + truth.content)
                for seeded in plan.seeded(settings.updated(own), recorded=bool(scene.paths))
            ]
    return Study(jobs, {"feedback": _table})


def _table(results: Results) -> Table:
    return Table(
        [
            dict(cells) | {name: by_seed(seeds, name) for name in _MEASURES}
            for cells, seeds in results.items()
        ]
    )


def _run(settings: Settings, paths: Sequence[Path], truth: Sequence[Path], method: str) -> Result:
    scene = recorded_scene(paths, settings, truth=truth) if paths else synthetic_scene(settings)
    summary = settled_summary(scene, settings, _METHODS[method])
    return {name: summary[name] for name in _MEASURES}


def settled_summary(
    scene: Scene,
    settings: Settings,
    tracker: TrackerFactory | None = None,
    since: float = SETTLING,
) -> Result:
    """Track a scene, and return the summary of its slots from ``since`` on [s]."""
    first = math.ceil(since / settings.timing.slot - 1e-9)
    if first >= len(scene.slots):
        raise InputError(f"the flight must be longer than the {since:g} s that are left out")
    with tempfile.TemporaryDirectory(prefix="cca-beam-") as folder:
        whole = run(scene, settings, folder, tracker=tracker)
        totals = Totals(read_run(folder))
        for table in read_links(folder, only=range(first, len(scene.slots))):
            totals = totals.including(table)
    return totals.summary(True, whole["control_bits_per_s"])
