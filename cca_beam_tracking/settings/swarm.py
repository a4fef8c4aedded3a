"""Settings of the simulated swarm and its sensors."""

from __future__ import annotations

from dataclasses import dataclass

from cca_beam_tracking.settings.declaration import Section, setting


@dataclass(frozen=True)
class SimSettings(Section):
    """The size of a simulated run."""

    prefix = "sim"
    followers: int = setting(2, "Followers in the swarm.", within=(1, 64))
    duration: float = setting(20.0, "Length of the flight.", unit="s", within=(0.01, 86400))
    seed: int = setting(0, "Seed of every random draw.", within=(0, 2**32 - 1))


@dataclass(frozen=True)
class FlightSettings(Section):
    """Smooth-Turn flight."""

    prefix = "flight"
    speed: float = setting(20.0, "Horizontal speed.", unit="m/s", within=(1, 100))
    limit_turns: bool = setting(True, "Limit bank and roll rate; the paper does not.")


@dataclass(frozen=True)
class SensorSettings(Section):
    """What each simulated UAV measures of its own motion."""

    prefix = "sensors"
    position_rate: float = setting(100.0, "Position fixes.", unit="Hz", within=(0.5, 1000))
