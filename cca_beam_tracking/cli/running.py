"""What ``sim`` and ``replay`` share: tracking a scene into a folder of results."""

from __future__ import annotations

import argparse

from tqdm import tqdm

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation.results import describe, prepare_output
from cca_beam_tracking.evaluation.sweep_scores import SweepScores, describe_sweeps
from cca_beam_tracking.report.page import write_report
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import check_runnable, run
from cca_beam_tracking.simulation.scene import Scene
from cca_beam_tracking.simulation.sweep_replay import replay_sweeps


def run_and_report(
    scene: Scene,
    settings: Settings,
    arguments: argparse.Namespace,
    sweeps: SweepScores | None = None,
) -> None:
    """Track ``scene``, on the channel's model or on ``sweeps``; write its files and its summary."""
    check_runnable(settings)
    out = prepare_output(arguments.out, arguments.overwrite, arguments.command)
    with tqdm(total=len(scene.slots), unit="slot", leave=False, disable=None) as bar:
        if sweeps:
            summary = describe_sweeps(replay_sweeps(scene, settings, sweeps, out, bar.update))
        else:
            summary = describe(run(scene, settings, out, bar.update))
    print(summary)
    try:
        print(f"Report: {write_report(out)}")
    except InputError as error:
        # rosdep does not supply plotly. The run stands.
        print(f"Report: none, since {error}; `cca-beam report {out}` makes it later")
