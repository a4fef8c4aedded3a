"""Settings that say how logs are read and put together."""

from __future__ import annotations

from dataclasses import dataclass

from cca_beam_tracking.settings.declaration import Section, setting


@dataclass(frozen=True)
class ReplaySettings(Section):
    """Recorded flights."""

    prefix = "replay"
    max_gap: float = setting(
        1.0, "Truth is not interpolated across a longer gap.", unit="s", within=(0.01, 60)
    )
