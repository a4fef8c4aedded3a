"""``cca-beam example``: the tutorial's flight, as files that a user might have logged."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.files import write_atomically
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.text.pose_tables import TRACK_COLUMNS
from cca_beam_tracking.settings import load_settings
from cca_beam_tracking.simulation.synthetic import synthetic_scene

# An autopilot's estimate from plain GPS: smooth, but off by the biases of the gps preset.
_CHANGES = {
    "sim.followers": 1,
    "sim.duration": 12,
    "sensors.position_rate": 50,
    "sensors.position_delay": 0,
    "sensors.attitude_delay": 0,
    "sensors.position_noise": (0.005, 0.005, 0.005),
    "sensors.attitude_noise": (0.0003, 0.0003, 0.0003),
    "sensors.velocity_noise": 0.02,
    "sensors.bias_time": 3600,
}
_LOGGED = [field for field in TRACK_COLUMNS if field != "acceleration"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "folder", nargs="?", default="flight", metavar="DIR", help="where the files go (flight)"
    )


def run(arguments: argparse.Namespace) -> None:
    """Write each UAV's log and its truth as track CSV."""
    folder = Path(arguments.folder).expanduser()
    scene = synthetic_scene(load_settings("gps", _CHANGES))
    texts = {}
    for uav, name in enumerate(("leader", "follower")):
        samples = [sample for _, sample in scene.samples(uav)]
        times = np.array([sample.time for sample in samples])
        logged = {field: np.array([getattr(one, field) for one in samples]) for field in _LOGGED}
        position, attitude = (part[:, uav] for part in scene.truth(times))
        texts[folder / f"{name}.csv"] = _track(times, logged)
        texts[folder / f"{name}_truth.csv"] = _track(
            times, {"position": position, "attitude": attitude}
        )
    for path, text in texts.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists already; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_atomically(path, text)
        print(path)


def _track(times: Floats, fields: Mapping[str, Floats]) -> str:
    header = ["t", *(name for field in fields for name in TRACK_COLUMNS[field])]
    rows = np.column_stack((times, *fields.values())).tolist()
    lines = [header, *([f"{value:.7g}" for value in row] for row in rows)]
    return "".join(",".join(cells) + "\n" for cells in lines)
