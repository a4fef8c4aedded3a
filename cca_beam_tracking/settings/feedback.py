"""Settings of aiming by signal strength, and of the simulated radio that reads it."""

from __future__ import annotations

from dataclasses import dataclass

from cca_beam_tracking.settings.declaration import Section, setting


@dataclass(frozen=True)
class FeedbackSettings(Section):
    """Aiming by signal strength. Errors are standard deviations on each axis."""

    prefix = "feedback"
    rate: float = setting(
        0.0,
        "Readings that the radio gives for each link; 0 turns feedback off.",
        unit="1/s",
        within=(0, 1000),
    )
    mount_error: float = setting(
        0.025, "How far askew the array may be, before any reading.", unit="rad", within=(0, 0.5)
    )
    position_error: float = setting(
        1.5,
        "How far off a peer's relative position may be, beyond what the sensors state.",
        unit="m",
        within=(0, 100),
    )
    delay_error: float = setting(
        0.02, "How far off a UAV's time stamps may be.", unit="s", within=(0, 0.5)
    )
    mounting_file: str = setting(
        "",
        "Keeps the learnt mounting, for the next flight to start from. `{uav}` in the name "
        "stands for the UAV's id.",
    )


@dataclass(frozen=True)
class ReadingSettings(Section):
    """The signal readings of a simulated or replayed radio. No tracker reads these."""

    prefix = "readings"
    noise: float = setting(1.0, "Deviation of a reading's noise.", unit="dB", within=(0, 50))
    step: float = setting(
        1.0, "Readings are rounded to this; 0 for not.", unit="dB", within=(0, 10)
    )
    delay: int = setting(2, "Slots from a beam to its reading.", within=(1, 100))
    level_error: float = setting(
        4.0, "Deviation of each receiver's unknown level.", unit="dB", within=(0, 50)
    )
    level_time: float = setting(
        120.0, "Correlation time of that level's drift.", unit="s", within=(0.1, 1e6)
    )
    floor: float = setting(
        0.0, "Below this SNR there is no reading.", unit="dB", within=(-100, 100)
    )
    fault: str = setting(
        "none",
        "The path is blocked, or readings stop, repeat their last value, or are noise alone.",
        choices=("none", "blockage", "silent", "stuck", "noise"),
    )
    fault_start: float = setting(
        0.0, "Start of that fault, from the start of the run.", unit="s", within=(0, 86400)
    )
    fault_duration: float = setting(86400.0, "Length of that fault.", unit="s", within=(0, 86400))
    blockage: float = setting(25.0, "What a blockage takes.", unit="dB", within=(0, 200))
