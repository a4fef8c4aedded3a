"""Signal readings, as a commodity radio would give them of the beams really applied."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.types import Flags, Floats
from cca_beam_tracking.evaluation.link_rows import Commands
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.feedback import ReadingSettings

_RADIO_STREAM = 1004
"""Sets the readings' draws apart from all others of the same seed."""
_NOISE_LEVEL, _NOISE_SPREAD = 25.0, 5.0
"""Of readings that are noise alone [dB]."""


class Reading(NamedTuple):
    """What one UAV's radio read of one link."""

    slot: int
    uav: int
    peer: int
    snr_db: float


def is_read(settings: Settings, slots: int) -> bool:
    """Return whether the radios read in the slot that is so many after the run's first."""
    a_slot = settings.feedback.rate * settings.timing.slot
    return math.floor(slots * a_slot + 1e-9) > math.floor((slots - 1) * a_slot + 1e-9)


def newest_read(settings: Settings, slot: int) -> int:
    """Return the newest slot whose reading has come when work on ``slot`` begins."""
    return slot - settings.timing.lead - settings.readings.delay


def faulty(settings: ReadingSettings, fault: str, elapsed: Floats | float) -> Flags | bool:
    """Return whether that fault lasts, at times from the start of the run [s]."""
    since = elapsed - settings.fault_start + 1e-9
    return (settings.fault == fault) & (since >= 0) & (since < settings.fault_duration)


class Radios:
    """Both ends of every link read its SNR, each with its own noise and its own unknown level.

    Parameters
    ----------
    snr
        Returns the SNR [dB], shape (slots, followers), of some slots under their commands.
    """

    def __init__(
        self,
        settings: Settings,
        first_slot: int,
        followers: int,
        snr: Callable[[Sequence[tuple[int, Commands]]], Floats],
    ) -> None:
        self._settings, self._slot = settings.readings, settings.timing.slot
        self._all_settings = settings
        self._a_slot = min(settings.feedback.rate * self._slot, 1.0)
        self._first_slot, self._snr = first_slot, snr
        self._rng = np.random.default_rng((settings.sim.seed, _RADIO_STREAM))
        self._level = self._rng.standard_normal((followers, 2))
        self._last = np.full((followers, 2), _NOISE_LEVEL)
        self._takes_turns = followers > settings.leader.rf_chains
        self._owed = np.zeros(followers, dtype=bool)
        self._waiting: list[tuple[int, Commands, Flags]] = []
        self._read: deque[Reading] = deque()

    def add_slot(self, slot: int, commands: Commands) -> None:
        """Take the commands that were applied in a slot."""
        self._owed |= is_read(self._all_settings, slot - self._first_slot)
        read = self._owed.copy()
        if self._takes_turns:
            # A link that waits is read in its next turn.
            served = [link.peer for link in commands[0].links if link.beam] if commands[0] else []
            read &= np.isin(np.arange(1, len(read) + 1), served)
        self._owed &= ~read
        if read.any():
            self._waiting.append((slot, commands, read))

    def until(self, slot: float) -> list[Reading]:
        """Return the readings, not yet returned, of the slots up to this one."""
        if self._waiting and self._waiting[0][0] <= slot:
            # All that wait, since a few slots cost no more than one.
            block, self._waiting = self._waiting, []
            levels = self._snr([(number, commands) for number, commands, _ in block])
            for (number, _, read), snr in zip(block, levels, strict=True):
                values = np.where(read[:, None], self._measure(number, snr), np.nan)
                for follower, (up, down) in enumerate(values.tolist(), 1):
                    ends = Reading(number, 0, follower, up), Reading(number, follower, 0, down)
                    self._read.extend(end for end in ends if not math.isnan(end.snr_db))
        due = []
        while self._read and self._read[0].slot <= slot:
            due.append(self._read.popleft())
        return due

    def _measure(self, slot: int, snr: Floats) -> Floats:
        settings, elapsed = self._settings, (slot - self._first_slot) * self._slot
        noise, drift = self._rng.standard_normal((2, *self._level.shape))
        kept = math.exp(-self._slot / self._a_slot / settings.level_time)
        self._level = kept * self._level + math.sqrt(1 - kept**2) * drift
        values = snr[:, None] + settings.noise * noise
        values = np.where(
            values >= settings.floor, values + settings.level_error * self._level, np.nan
        )
        if faulty(settings, settings.fault, elapsed):
            values = {
                "silent": np.full_like(values, np.nan),
                "stuck": self._last,
                "noise": _NOISE_LEVEL + _NOISE_SPREAD * noise,
            }.get(settings.fault, values)
        if settings.step:
            values = np.rint(values / settings.step) * settings.step
        self._last = np.where(np.isnan(values), self._last, values)
        return values
