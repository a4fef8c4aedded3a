"""All settings, as one immutable object."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.spelling import did_you_mean
from cca_beam_tracking.settings.declaration import Declaration, Section
from cca_beam_tracking.settings.feedback import FeedbackSettings, ReadingSettings
from cca_beam_tracking.settings.onboard import OnboardSettings
from cca_beam_tracking.settings.radio import (
    ArraySettings,
    BeamwidthSettings,
    CodebookSettings,
    FollowerSettings,
    LeaderSettings,
    PartitionSettings,
    RadioSettings,
)
from cca_beam_tracking.settings.replay import ReplaySettings
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.settings.swarm import FlightSettings, SensorSettings, SimSettings
from cca_beam_tracking.settings.tracking import (
    BoundSettings,
    ControlSettings,
    ExchangeSettings,
    OwnStateSettings,
    PredictorSettings,
    TimingSettings,
    TrackingSettings,
)


@dataclasses.dataclass(frozen=True)
class Settings:
    """Every setting, by section: ``codebook.grid`` is ``settings.codebook.grid``."""

    sim: SimSettings = SimSettings()
    flight: FlightSettings = FlightSettings()
    sensors: SensorSettings = SensorSettings()
    array: ArraySettings = ArraySettings()
    leader: LeaderSettings = LeaderSettings()
    follower: FollowerSettings = FollowerSettings()
    radio: RadioSettings = RadioSettings()
    codebook: CodebookSettings = CodebookSettings()
    beamwidth: BeamwidthSettings = BeamwidthSettings()
    partition: PartitionSettings = PartitionSettings()
    timing: TimingSettings = TimingSettings()
    control: ControlSettings = ControlSettings()
    exchange: ExchangeSettings = ExchangeSettings()
    predictor: PredictorSettings = PredictorSettings()
    own_state: OwnStateSettings = OwnStateSettings()
    bounds: BoundSettings = BoundSettings()
    tracking: TrackingSettings = TrackingSettings()
    feedback: FeedbackSettings = FeedbackSettings()
    readings: ReadingSettings = ReadingSettings()
    replay: ReplaySettings = ReplaySettings()
    source: SourceSettings = SourceSettings()
    onboard: OnboardSettings = OnboardSettings()

    def sections(self) -> list[Section]:
        """Return the sections in the order of the reference page."""
        return [getattr(self, field.name) for field in dataclasses.fields(self)]

    def declarations(self) -> dict[str, Declaration]:
        """Return every declaration, by dotted key."""
        return {
            f"{section.prefix}.{name}": declaration
            for section in self.sections()
            for name, declaration in section.declarations().items()
        }

    def flat(self) -> dict[str, Any]:
        """Return every value, by dotted key."""
        return {
            f"{section.prefix}.{name}": getattr(section, name)
            for section in self.sections()
            for name in section.declarations()
        }

    def updated(self, changes: Mapping[str, object]) -> Settings:
        """Return a copy with ``changes`` applied. Keys are dotted; values may be text."""
        known = self.declarations()
        by_section: dict[str, dict[str, object]] = {}
        for written, value in changes.items():
            key = written.strip().lower()
            if key not in known:
                hint = did_you_mean(key, known, "`cca-beam settings WORD` searches them all")
                raise InputError(f"unknown setting {written!r}; {hint}")
            prefix, name = key.split(".")
            by_section.setdefault(prefix, {})[name] = value
        sections = {
            prefix: dataclasses.replace(getattr(self, prefix), **values)
            for prefix, values in by_section.items()
        }
        return dataclasses.replace(self, **sections)
