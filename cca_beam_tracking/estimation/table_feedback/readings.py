"""How noisy a table radio's readings are, and whether they answer to its beam at all."""

from __future__ import annotations

import math

_NOISES = (0.3, 4.0)
"""The range of a reading's deviation [dB]."""
_NOISE_STEP = 0.03
_MEDIAN_SURPRISE = 0.8
"""Of the absolute surprise, in deviations: a Gaussian's, and a little for the level's doubt."""
_SAME_READINGS, _SAME_LINES, _SAME_ALONE = 12, 3, 60
"""Readings are stuck after so many equal ones on so many lines, or after so many on any."""
_NOISY, _SOUND, _STEP_GAIN = 3.5, 2.5, 0.05
"""Readings of one line that differ by more on average are noise, until they differ by less [dB]."""
_FEWEST = 8
"""Readings that it takes to vouch for an aim."""


class ReadingQuality:
    """One link's readings, judged by themselves."""

    def __init__(self) -> None:
        self.noise = 1.0
        """A reading's deviation [dB]."""
        self.fault = ""
        """``"stuck"``, ``"noise"`` or nothing."""
        self._value, self._repeats = math.nan, 0
        self._lines: set[int] = set()
        self._recent: list[tuple[int, float]] = []
        self._step, self._noisy = 0.0, False
        self._sound = 0

    @property
    def trusted(self) -> bool:
        """Whether enough readings in a row have been sound."""
        return self._sound >= _FEWEST and self._step < _SOUND

    def add(self, reading: float, line: int) -> None:
        """Take a reading as it came [dB], and the line that it was of."""
        if reading != self._value:
            self._value, self._repeats, self._lines = reading, 0, set()
        self._repeats += 1
        self._lines.add(line)
        if (before := dict(self._recent).get(line)) is not None:
            # Capped, so that a blockage's one great step does not pass for noise.
            self._step += _STEP_GAIN * (min(abs(reading - before), 3 * _NOISY) - self._step)
        self._recent = [*self._recent[-3:], (line, reading)]
        self._noisy = self._step > (_SOUND if self._noisy else _NOISY)
        enough = _SAME_READINGS if len(self._lines) >= _SAME_LINES else _SAME_ALONE
        self.fault = "stuck" if self._repeats >= enough else "noise" if self._noisy else ""
        self._sound = 0 if self.fault else self._sound + 1

    def add_surprise(self, surprise: float) -> None:
        """Take how far a reading lay from that expected [dB]. The noise follows their median."""
        step = math.copysign(_NOISE_STEP, abs(surprise) - _MEDIAN_SURPRISE * self.noise)
        self.noise = min(max(self.noise * math.exp(step), _NOISES[0]), _NOISES[1])
