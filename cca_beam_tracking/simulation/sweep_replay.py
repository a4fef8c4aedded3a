"""The loop on measured sweeps. The leader is told only the level of each beam that it chose."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cca_beam_tracking.common.blas import single_threaded
from cca_beam_tracking.evaluation.evaluator import run_header
from cca_beam_tracking.evaluation.radio import Reading, is_read, newest_read
from cca_beam_tracking.evaluation.sweep_scores import SweepScores
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import Swarm
from cca_beam_tracking.simulation.scene import Scene


@single_threaded()
def replay_sweeps(
    scene: Scene,
    settings: Settings,
    scores: SweepScores,
    out: Path | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[str, Any]:
    """Track a scene, and return the summary. An interrupt leaves the files of the slots so far."""
    swarm = Swarm(scene, settings, None)
    readings: deque[Reading] = deque()
    try:
        for count, slot in enumerate(scene.slots):
            while readings and readings[0].slot <= newest_read(settings, slot):
                swarm.add_signal(readings.popleft())
            level = scores.add_slot(swarm.step(slot)[0].links[0])
            if is_read(settings, count) and not math.isnan(level):
                readings.append(Reading(slot, 0, 1, level))
            if progress:
                progress(1)
    finally:
        summary = scores.close(out, run_header(scene, settings) | {"sweeps": True})
    return summary
