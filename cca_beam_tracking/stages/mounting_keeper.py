"""Carrying the learnt mounting from one flight to the next. No fault here stops the beams."""

from __future__ import annotations

import logging
import math
from concurrent.futures import Executor

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.health import Health
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.estimation.feedback.mounting import MountingFile
from cca_beam_tracking.stages.feedback import Feedback
from cca_beam_tracking.stages.table_feedback import TableFeedback

_PERIOD = 5.0
"""Between saves [s]. A flight often ends with the power cut."""

_log = logging.getLogger(__name__)


class MountingKeeper:
    """Reads the file once, and writes it now and then: in ``background``, if there is one."""

    def __init__(
        self,
        file: MountingFile,
        feedback: Feedback | TableFeedback,
        health: Health,
        background: Executor | None,
    ) -> None:
        self._file, self._feedback, self._health = file, feedback, health
        self._background = background
        self._saved = math.nan
        self._fault: str | None = None
        self._failing = False
        try:
            feedback.restart(file.read())
        except InputError as error:
            self._warn(f"{file.path}: {error}; the mounting is learnt afresh")

    def tend(self, time: float) -> None:
        """Call this in each slot."""
        if self._fault:
            self._health.note(time, "mounting_file", self._fault)
            self._fault = None
        if not time >= self._saved:
            self._saved = time
        elif time - self._saved >= _PERIOD:
            self.save(time)

    def save(self, time: float) -> None:
        """Write the mounting, if readings bear it out."""
        if learnt := self._feedback.learnt_mounting():
            self._saved = time
            if self._background:
                self._background.submit(self._write, *learnt)
            else:
                self._write(*learnt)

    def _write(self, turn: Floats, variance: Floats) -> None:
        try:
            self._file.write(turn, variance)
        except OSError as error:
            if not self._failing:
                self._warn(f"the learnt mounting is not kept: {error}")
            self._failing = True
        else:
            self._failing = False

    def _warn(self, fault: str) -> None:
        _log.warning("%s", fault)
        self._fault = fault
