"""Whole runs under changed settings, on simulated or recorded flights."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation.channel import Channel
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.recorded import recorded_scene
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies.jobs import (
    Job,
    Result,
    collected_warnings,
    content_digest,
)
from cca_beam_tracking.studies.plan import Plan, Results, Study
from cca_beam_tracking.studies.table import Table, by_seed

MEASURES = (
    "share",
    "share_with_interference",
    "sum_se_bps_hz",
    "sum_se_with_interference_bps_hz",
    "throughput_bits_per_s",
    "outage",
    "deep_fades",
    "bound_coverage",
    "control_bits_per_s",
)
"""As in ``summary.json``; the second is the sum SE from SINR over the limit's."""

Row = tuple[Mapping[str, object], Settings]
"""The cells that name a row of a table, and the settings to run for it."""


class Flights(NamedTuple):
    """One scene: the logs of a leader and its followers, or none for the simulated swarm."""

    name: str
    paths: tuple[Path, ...] = ()
    content: str = ""


def scenes_of(groups: Sequence[Sequence[str]]) -> list[Flights]:
    """Return a scene for each group of logs, or the simulated swarm if there are none."""
    groups = list(dict.fromkeys(map(tuple, groups)))
    folders = [_shared_folder(group) for group in groups]
    scenes = []
    for group, folder in zip(groups, folders, strict=True):
        paths = tuple(Path(text).expanduser().absolute() for text in group)
        for text, path in zip(group, paths, strict=True):
            if not (text and path.exists()):
                raise InputError(f"--flights: {text!r} does not exist")
        name = folder if folder and folders.count(folder) == 1 else " ".join(group)
        scenes.append(Flights(name, paths, content_digest(paths)))
    return scenes or [Flights("Smooth-Turn")]


def _shared_folder(logs: Sequence[str]) -> str:
    folders = {Path(log).parent for log in logs}
    return folders.pop().name if len(logs) > 1 and len(folders) == 1 else ""


def compare(name: str, plan: Plan, scenes: Sequence[Flights], rows: Sequence[Row]) -> Study:
    """Return the study that runs each row's settings on each scene."""
    _refuse_early(scenes, [settings for _, settings in rows])
    jobs = {
        (("flights", scene.name), *cells.items()): [
            Job(summarise_run, seeded, (scene.paths,), scene.content)
            for seeded in plan.seeded(settings, recorded=bool(scene.paths))
        ]
        for scene, (cells, settings) in itertools.product(scenes, rows)
    }
    return Study(jobs, {name: _table})


def _refuse_early(scenes: Sequence[Flights], runs: Sequence[Settings]) -> None:
    """Find bad logs and arrays now, rather than an hour into the study."""
    read: set[object] = set()
    with collected_warnings():  # The runs give the same ones.
        for settings in runs:
            Channel(settings)
            for scene in scenes:
                reading = (scene, settings.replay, settings.source)
                if scene.paths and reading not in read:
                    recorded_scene(scene.paths, settings)
                    read.add(reading)


def _table(results: Results) -> Table:
    return Table(
        [
            dict(cells) | {name: by_seed(seeds, name) for name in MEASURES}
            for cells, seeds in results.items()
        ]
    )


def summarise_run(settings: Settings, paths: Sequence[Path]) -> Result:
    """Track one scene, as ``sim`` and ``replay`` do."""
    summary = run(recorded_scene(paths, settings) if paths else synthetic_scene(settings), settings)
    limit = summary["limit_sum_se_bps_hz"]
    share = summary["sum_se_with_interference_bps_hz"] / limit if limit else None
    summary["share_with_interference"] = share
    return {name: summary[name] for name in MEASURES}
