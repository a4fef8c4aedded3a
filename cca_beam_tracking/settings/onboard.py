"""Settings of one UAV's nodes in flight."""

from __future__ import annotations

from dataclasses import dataclass

from cca_beam_tracking.settings.declaration import Section, setting


@dataclass(frozen=True)
class OnboardSettings(Section):
    """One UAV's nodes in flight."""

    prefix = "onboard"
    source_timeout: float = setting(
        1.0, "A source topic silent for this long is reported.", unit="s", within=(0.05, 60)
    )
