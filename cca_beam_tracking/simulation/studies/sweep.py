"""Whole runs under changed settings, on simulated or recorded flights: sweeps and the ablation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cca_beam_tracking.arrays import Floats
from cca_beam_tracking.errors import InputError
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.recorded import recorded_scene
from cca_beam_tracking.simulation.scene import Scene
from cca_beam_tracking.simulation.studies.jobs import Job, Result, content_digest
from cca_beam_tracking.simulation.studies.plan import (
    PAPER,
    QUICK_DURATION,
    Plan,
    Results,
    Study,
    paper_method,
)
from cca_beam_tracking.simulation.studies.table import Table, by_seed
from cca_beam_tracking.simulation.synthetic import synthetic_scene

MEASURES = (
    "share",
    "sum_se_bps_hz",
    "sum_se_with_interference_bps_hz",
    "throughput_bits_per_s",
    "outage",
    "deep_fades",
    "bound_coverage",
    "control_bits_per_s",
)
"""Keys of ``summary.json``."""
MAX_RUNS = 10_000

_DEAD_RECKONING = {
    "exchange.method": "periodic",
    "predictor.method": "dead_reckoning",
    "beamwidth.method": "narrowest",
    "bounds.method": "linearised",
}
_ADDITIONS: dict[str, dict[str, object]] = {
    "with triggered exchange": {"exchange.method": "triggered"},
    "with kinematic model": {"predictor.method": "kinematic"},
    "with residual GP": {"predictor.method": "residual_gp"},
    "with own-state extrapolation": {"own_state.extrapolate": True},
    "with calibrated bounds": {"bounds.calibrate": True},
    "with beamwidth by expected rate": {"beamwidth.method": "expected_rate"},
    "with shared partition": {"partition.method": "shared"},
    "with side-lobe avoidance": {"partition.avoid_side_lobes": True},
}


class Flights(NamedTuple):
    """One scene: the logs of a leader and its followers, or none for the simulated swarm."""

    name: str
    paths: tuple[Path, ...] = ()
    content: str = ""


def scenes_of(groups: Sequence[Sequence[str]]) -> list[Flights]:
    """Return a scene for each group of logs, or the simulated swarm if there are none."""
    scenes = []
    for group in dict.fromkeys(map(tuple, groups)):
        paths = tuple(Path(text).expanduser().absolute() for text in group)
        for text, path in zip(group, paths, strict=True):
            if not path.exists():
                raise InputError(f"--flights: {text} does not exist")
        scenes.append(Flights(" ".join(group), paths, content_digest(paths)))
    return scenes or [Flights("Smooth-Turn")]


def parse_sweeps(assignments: Sequence[str], settings: Settings) -> dict[str, list[object]]:
    """Read ``key=value,value,...``. Semicolons part values that hold commas themselves."""
    sweeps: dict[str, list[object]] = {}
    for assignment in assignments:
        written, _, text = assignment.partition("=")
        key = written.strip().lower()
        values = [value for value in text.split(";" if ";" in text else ",") if value.strip()]
        if not values:
            raise InputError(f"--sweep {assignment!r} is not of the form key=value,value,...")
        if key in sweeps:
            raise InputError(f"--sweep names {key} twice")
        declared = settings.declarations()
        if key not in declared:
            settings.updated({written: values[0]})  # Refuses it, and names the nearest key.
        try:
            sweeps[key] = list(dict.fromkeys(map(declared[key].convert, values)))
        except InputError as error:
            raise InputError(f"--sweep {key}: {error}") from None
    return sweeps


def sweep(plan: Plan, scenes: Sequence[Flights], sweeps: Mapping[str, list[object]]) -> Study:
    """Run every combination of some settings' values."""
    base = plan.settings()
    seeds = len(plan.seeded(base, recorded=bool(scenes[0].paths)))
    runs = len(scenes) * seeds * math.prod(map(len, sweeps.values()))
    if runs > MAX_RUNS:
        raise InputError(f"that sweep has {runs} runs, and a study may have {MAX_RUNS}")
    for key in sweeps:
        simulated = key.startswith(("flight.", "sensors.", "sim.")) and key != "sim.seed"
        if scenes[0].paths and simulated:
            raise InputError(f"--sweep {key} changes only simulated flights; leave out --flights")
    points = [
        dict(zip(sweeps, values, strict=True)) for values in itertools.product(*sweeps.values())
    ]
    return _compare("sweep", plan, scenes, [(point, base.updated(point)) for point in points])


def ablation(plan: Plan, scenes: Sequence[Flights]) -> Study:
    """Go from the paper's method to ours, one change at a time, on the same flights."""
    steps = {PAPER: paper_method(), "paper, dense grid": {"codebook.grid": "dense"}}
    steps |= {"dead reckoning": dict(_DEAD_RECKONING), **_ADDITIONS}
    settings, rows = plan.settings(), []
    for name, changes in steps.items():
        settings = settings.updated(changes)
        rows.append(({"step": name}, settings))
    return _compare("ablation", plan, scenes, rows)


def _compare(
    name: str,
    plan: Plan,
    scenes: Sequence[Flights],
    rows: Sequence[tuple[Mapping[str, object], Settings]],
) -> Study:
    longest = QUICK_DURATION if plan.quick else None
    jobs = {}
    for scene, (cells, settings) in itertools.product(scenes, rows):
        if not scene.paths:
            settings.require_rf_chains(settings.sim.followers)
        label = (("flights", scene.name), *cells.items())
        jobs[label] = [
            Job(summarise_run, seeded, (scene.paths, longest), scene.content)
            for seeded in plan.seeded(settings, recorded=bool(scene.paths))
        ]
    return Study(jobs, {name: _table})


def _table(results: Results) -> Table:
    return Table(
        [
            dict(cells) | {name: by_seed(seeds, name) for name in MEASURES}
            for cells, seeds in results.items()
        ]
    )


def summarise_run(settings: Settings, paths: Sequence[Path], longest: float | None) -> Result:
    """Track one scene, or its first ``longest`` seconds, as ``sim`` and ``replay`` do."""
    scene = recorded_scene(paths, settings) if paths else synthetic_scene(settings)
    if longest is not None:
        slots = scene.slots[: round(longest / settings.timing.slot)]
        scene = _Opening(scene, scene.names, slots)
    summary = run(scene, settings)
    return {name: summary[name] for name in MEASURES}


@dataclass(frozen=True)
class _Opening:
    """The first slots of a scene."""

    whole: Scene
    names: Sequence[str]
    slots: range

    def samples(self, uav: int) -> Iterator[tuple[float, MotionSample]]:
        return self.whole.samples(uav)

    def truth(self, times: Floats) -> tuple[Floats, Floats]:
        return self.whole.truth(times)
