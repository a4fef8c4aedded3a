"""A whole log against physics, so that what is found late in it is mended from its start."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterator

import numpy as np

from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.logs.cleaning import Cleaner
from cca_beam_tracking.logs.log import Log, Vehicle
from cca_beam_tracking.logs.tracks import rows as row
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.sources.accuracy import Floors
from cca_beam_tracking.sources.physics.checks import Physics
from cca_beam_tracking.sources.physics.frames import expects_upright

_EVERYTHING = slice(row.POSITION.start, row.POSITION_RESET)


class CheckedRows:
    """Observes a vehicle's rows once, and then gives them mended and with their accuracy."""

    def __init__(self, cleaner: Cleaner, log: Log, vehicle: Vehicle) -> None:
        self._cleaner = cleaner
        self._delay = log.settings.source.delay
        self._floors = Floors(log.settings.source, log.usual_fix) if log.usual_fix else None
        self._physics = Physics(live=False)
        for rows in cleaner.blocks():
            for sample in row.to_samples(rows):
                stepped = sample.position_reset or sample.attitude_reset
                self._physics.observe(sample.time, sample, stepped)
        self._physics.holds["position"].finish(self._physics.holds["attitude"])
        found = self._physics.findings()
        if "body_axes" in log.idle_settings(vehicle) or not expects_upright(log.settings):
            # An autopilot's axes are known, and a tailsitter's nose does point up.
            found.pop("attitude", None)
        self.findings = [f"{fault} ({cause})" for fault, cause in found.values()]
        rates = found.keys() - {"position", "attitude"}
        self._mends = bool(rates or (self._floors and self._floors.in_force))
        self.left_out: collections.Counter[str] = collections.Counter()

    def blocks(self) -> Iterator[Floats]:
        """Yield the rows, at the times when they were measured."""
        for rows in self._cleaner.blocks():
            self._drop_placeholders(rows, "position", _EVERYTHING, "0, 0, 0 or a frozen value")
            self._drop_placeholders(
                rows, "attitude", row.ATTITUDE, "the identity or a frozen value"
            )
            if self._mends:
                rows = np.array([row.to_row(self._mended(one)) for one in row.to_samples(rows)])
            rows[:, row.TIME] -= self._delay
            yield rows[row.says_anything(rows)]

    def _drop_placeholders(self, rows: Floats, name: str, columns: slice, example: str) -> None:
        if spans := self._physics.holds[name].spans:
            starts, ends = np.array(sorted(spans)).T
            index = np.searchsorted(starts, rows[:, row.TIME], side="right") - 1
            false = (index >= 0) & (rows[:, row.TIME] <= ends[index])
            false &= row.has(rows, row.VECTORS[name])
            rows[false, columns] = np.nan
            reason = f"{name}s that are placeholders for no measurement, such as {example}"
            self.left_out[reason] += int(false.sum())

    def _mended(self, sample: MotionSample) -> MotionSample:
        changes = self._physics.changes(sample)
        if self._floors:
            changes |= self._floors.changes(sample.time, sample)
        return dataclasses.replace(sample, **changes)  # type: ignore[arg-type]
