"""The share that a surveyed source can be expected to give, from short simulated flights."""

from __future__ import annotations

import numpy as np

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.sources.survey import AXES, stated_errors

_FLIGHTS = 4
"""An error lasts for longer than a short flight, so each flight is one draw of it."""
_DURATION = 8.0
"""[s]"""


def expected_shares(settings: Settings, readings: dict[str, float]) -> list[float]:
    """Return the shares of a few flights in which every UAV has the sensors of ``readings``."""
    declared = settings.declarations()
    measured: dict[str, object] = {
        "sim.duration": min(settings.sim.duration, _DURATION),
        "sensors.velocity": "has_velocity" in readings,
        "sensors.gyro": "has_angular_velocity" in readings,
        # Signing changes no beam, and the key may be for the nodes' user alone.
        "control.key_file": "",
    }
    for name in AXES:
        # An estimator's error wanders. Taken for white, it would average out.
        figures = {
            "rate": np.array(readings[f"{name}_rate_hz"]),
            "delay": np.array(readings[f"{name}_delay_s"]),
            "bias": np.array(stated_errors(readings, name)),
            "noise": np.zeros(3),
        }
        for figure, value in figures.items():
            key = f"sensors.{name}_{figure}"
            measured[key] = value.clip(*declared[key].within or (0, np.inf)).tolist()
    shares = []
    for flight in range(_FLIGHTS):
        chosen = settings.updated(measured | {"sim.seed": (settings.sim.seed + flight) % 2**32})
        shares.append(float(run(synthetic_scene(chosen), chosen)["share"]))
    return shares
