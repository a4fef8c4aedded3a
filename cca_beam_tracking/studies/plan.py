"""What a study is, and what all the studies of one command share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.studies.jobs import Job, Result
from cca_beam_tracking.studies.table import Table

PAPER = "paper"
SEEDS, QUICK_SEEDS = 10, 4
QUICK_DURATION = 6.0
"""A quick study uses no more of any flight, unless ``--set`` or ``--sweep`` says so [s]."""

Results = Mapping[Any, list[Result]]
"""What a study's jobs gave, under the same labels."""


class Study(NamedTuple):
    """Jobs to run, and how their results become tables."""

    jobs: Mapping[Any, list[Job]]
    """By label, one for each seed."""
    tables: Mapping[str, Callable[[Results], Table]]
    """By the name of the CSV file."""


@dataclass(frozen=True)
class Plan:
    """The settings and the effort that the user asked for."""

    config: str | Sequence[str]
    overrides: Mapping[str, object]
    quick: bool
    seeds: int | None = None

    @property
    def name(self) -> str:
        """The presets and files, in words."""
        return self.config if isinstance(self.config, str) else ",".join(self.config)

    def settings(self, changes: Mapping[str, object] | None = None) -> Settings:
        """Return the settings of ``--config``, then any ``changes``, then those of ``--set``."""
        settings = load_settings(self.config)
        if self.quick:
            lengths = {"sim": settings.sim.duration, "replay": settings.replay.duration}
            settings = settings.updated(
                {
                    f"{section}.duration": min(length or QUICK_DURATION, QUICK_DURATION)
                    for section, length in lengths.items()
                }
            )
        return settings.updated({**(changes or {}), **self.overrides})

    def methods(self) -> dict[str, Settings]:
        """Return the paper's method and the configured one, both on the paper's flights.

        As in the paper, choosing a beam takes no time.
        """
        flight: dict[str, object] = {"flight.limit_turns": False, "timing.lead": 0}
        paper, configured = self.settings(flight | paper_method()), self.settings(flight)
        return {PAPER: paper} | ({} if configured == paper else {self.name: configured})

    def seed_count(self, recorded: bool = False) -> int:
        """Return how many seeds a run has. A recorded flight has one, unless more are asked."""
        return self.seeds or (1 if recorded else QUICK_SEEDS if self.quick else SEEDS)

    def seeded(self, settings: Settings, recorded: bool = False) -> list[Settings]:
        """Return the settings for each seed, counting up from ``sim.seed``."""
        seeds = range(settings.sim.seed, settings.sim.seed + self.seed_count(recorded))
        return [settings.updated({"sim.seed": seed % 2**32}) for seed in seeds]

    def jobs(
        self, function: Callable[..., Result], settings: Settings, *arguments: Hashable
    ) -> list[Job]:
        """Return a job for each seed."""
        return [Job(function, seeded, arguments) for seeded in self.seeded(settings)]


def paper_method() -> dict[str, object]:
    """Return what the paper preset changes, apart from the flight."""
    default = Settings().flat()
    return {
        key: value
        for key, value in load_settings(PAPER).flat().items()
        if value != default[key] and not key.startswith("flight.")
    }


def scored_slots(settings: Settings) -> range:
    """Return the slots that count in a figure: the first third is left for the GPs to learn."""
    frame = settings.timing.frame_slots
    slots = round(settings.sim.duration / settings.timing.slot)
    if slots < 3 * frame:
        raise InputError(
            f"the paper's figures need three frames of flight: set sim.duration to "
            f"{3 * frame * settings.timing.slot:g} s or more"
        )
    return range(max(slots // 3, frame + frame // 2), slots)
