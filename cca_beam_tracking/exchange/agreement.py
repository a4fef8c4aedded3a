"""Whether two UAVs have the same settings, told in a few spare bits of their packets."""

from __future__ import annotations

import hashlib
from pathlib import PurePath

from cca_beam_tracking.settings import Settings

SECTIONS = ("timing", "exchange", "radio", "array", "leader", "follower")
"""What the two ends of a link must agree on. A digest names one by its place, counted from 1."""
_HASH_BITS = 8


def changed_settings(settings: Settings, section: str) -> dict[str, object]:
    """Return a section's shared values that are not defaults.

    Leaving defaults out lets releases add settings without changing any digest.
    """
    defaults, changed = Settings().flat(), {}
    for key, value in sorted(settings.flat().items()):
        # A state is that of the array, so its mounting is each airframe's own business.
        own = ".mount_" in key and settings.exchange.method != "history"
        if key.startswith(f"{section}.") and value != defaults[key] and not own:
            # A file may lie in another folder on each computer.
            changed[key] = PurePath(value).name if isinstance(value, str) else value
    return changed


def digests(settings: Settings) -> list[int]:
    """Return 11 bits for each section: its number, and a hash of its values."""
    found = []
    for number, section in enumerate(SECTIONS, 1):
        values = changed_settings(settings, section)
        text = "".join(f"{key}={value}\n" for key, value in values.items())
        found.append(number << _HASH_BITS | hashlib.sha256(text.encode()).digest()[0])
    return found


class Agreement:
    """Compares one peer's digests with ours."""

    def __init__(self, settings: Settings) -> None:
        self._ours = digests(settings)
        self.same: dict[str, bool] = {}
        """By section, for those that the peer has told of."""

    def add(self, digest: int) -> None:
        """Take a digest. One of a section that this release does not know says nothing."""
        place = (digest >> _HASH_BITS) - 1
        if 0 <= place < len(SECTIONS):
            self.same[SECTIONS[place]] = digest == self._ours[place]

    @property
    def differing(self) -> list[str]:
        """The sections that are known to differ."""
        return [section for section, same in self.same.items() if not same]
