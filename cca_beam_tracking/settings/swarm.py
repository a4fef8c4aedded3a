"""Settings of the simulated swarm and its sensors."""

from __future__ import annotations

from dataclasses import dataclass

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings.declaration import Section, setting

_LOWEST_RATE = 0.5
_EXACT = (0.0, 0.0, 0.0)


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
    turn_duration: float = setting(1.0, "Mean length of a turn.", unit="s", within=(0.05, 1000))
    curvature_variance: float = setting(
        0.05, "Variance of a turn's curvature.", unit="1/m²", within=(0, 1)
    )
    min_climb: float = setting(2.0, "Least rate of climb.", unit="m/s", within=(-10, 10))
    max_climb: float = setting(3.0, "Greatest rate of climb.", unit="m/s", within=(-10, 10))
    min_distance: float = setting(
        10.0, "Least distance between any two UAVs.", unit="m", within=(0.1, 1000)
    )
    max_distance: float = setting(
        150.0, "Greatest distance from a follower to the leader.", unit="m", within=(1, 10000)
    )
    limit_turns: bool = setting(True, "Limit bank and roll rate; the paper does not.")
    max_bank: float = setting(
        0.8, "Steepest bank, where turns are limited.", unit="rad", within=(0.1, 1.5)
    )
    max_roll_rate: float = setting(
        1.5, "Fastest roll, where turns are limited.", unit="rad/s", within=(0.1, 20)
    )

    def check(self) -> None:
        if self.max_climb < self.min_climb:
            raise InputError("setting flight.max_climb must be at least flight.min_climb")
        if self.max_distance <= self.min_distance:
            raise InputError("setting flight.max_distance must be above flight.min_distance")


@dataclass(frozen=True)
class SensorSettings(Section):
    """What each simulated UAV measures of its own motion. Errors are standard deviations."""

    prefix = "sensors"
    position_rate: float = setting(
        0.0, "Position fixes; 0 gives one every slot.", unit="Hz", within=(0, 1000)
    )
    position_delay: float = setting(0.0, "Age of a fix when it arrives.", unit="s", within=(0, 1))
    position_noise: tuple[float, float, float] = setting(
        _EXACT, "White error of a fix: east, north, up.", unit="m", within=(0, 100)
    )
    position_bias: tuple[float, float, float] = setting(
        _EXACT, "Wandering error of a fix: east, north, up.", unit="m", within=(0, 100)
    )
    velocity: bool = setting(True, "A fix comes with velocity.")
    velocity_noise: float = setting(0.0, "White error of velocity.", unit="m/s", within=(0, 10))
    attitude_rate: float = setting(
        0.0, "Attitude samples; 0 gives one every slot.", unit="Hz", within=(0, 1000)
    )
    attitude_delay: float = setting(
        0.0, "Age of an attitude sample when it arrives.", unit="s", within=(0, 1)
    )
    attitude_noise: tuple[float, float, float] = setting(
        _EXACT, "White error of attitude about forward, left, up.", unit="rad", within=(0, 0.5)
    )
    attitude_bias: tuple[float, float, float] = setting(
        _EXACT, "Wandering error of attitude about forward, left, up.", unit="rad", within=(0, 0.5)
    )
    gyro: bool = setting(True, "An attitude sample comes with angular velocity.")
    gyro_noise: float = setting(0.0, "White error of the gyro.", unit="rad/s", within=(0, 1))
    bias_time: float = setting(
        60.0, "Correlation time of the wandering errors.", unit="s", within=(0.1, 1e6)
    )
    mount_error: float = setting(
        0.0,
        "Each array is turned by this angle about a random axis of its own, and no tracker is "
        "told. It applies to replays too.",
        unit="rad",
        within=(0, 0.5),
    )

    def check(self) -> None:
        for name in ("position_rate", "attitude_rate"):
            if 0 < getattr(self, name) < _LOWEST_RATE:
                raise InputError(
                    f"setting sensors.{name} must be at least {_LOWEST_RATE} Hz, "
                    "or 0 for a sample every slot"
                )
