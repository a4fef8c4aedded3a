"""Millimetre-wave beam tracking between UAVs that carry cylindrical conformal arrays.

The names in ``__all__`` are the Python API, and keep working in later releases. Modules below
this one are the implementation, and may change. docs/python.md has examples.
"""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

# Imported when first used, so that a node loads no more than it needs.
_HOMES = {
    "InputError": "common.errors",
    "Settings": "settings",
    "load_settings": "settings",
    "Tracker": "stages.tracker",
    "MotionSample": "motion.state",
    "BeamCommand": "beams.command",
    "LinkCommand": "beams.command",
    "TrackingState": "beams.command",
    "Beam": "antenna.beam",
    "Bearing": "antenna.beam",
    "element_weights": "antenna.weights",
    "phase_codes": "antenna.weights",
    "synthetic_scene": "simulation.synthetic",
    "recorded_scene": "simulation.recorded",
    "run": "simulation.loop",
    "write_report": "report.page",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
