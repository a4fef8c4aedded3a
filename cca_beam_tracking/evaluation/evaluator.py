"""Scores the commanded beams against the true flight, and writes a run's files."""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from cca_beam_tracking import __version__
from cca_beam_tracking.antenna.power import capped_radio, peak_eirp
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation import results
from cca_beam_tracking.evaluation.channel import Channel
from cca_beam_tracking.evaluation.corrections import Corrections, correction_rows
from cca_beam_tracking.evaluation.link_rows import Commands, link_rows, link_snr
from cca_beam_tracking.evaluation.radio import Radios
from cca_beam_tracking.evaluation.tables import (
    CORRECTION_COLUMNS,
    LINK_COLUMNS,
    POSE_COLUMNS,
    Table,
    TableWriter,
    pose_stride,
)
from cca_beam_tracking.evaluation.totals import Totals
from cca_beam_tracking.evaluation.truth import TrueFlight, TruthReader
from cca_beam_tracking.settings import Settings

BLOCK_LINKS = 200
"""Link slots scored at once: enough to spread NumPy's overhead, few enough not to stall a node."""
_TRANSPORT_BYTES = 28
"""The headers of UDP and IPv4."""


class Evaluator:
    """Takes each slot's commands, in order. Use it as a context manager.

    With ``out``, rows reach the disk a block at a time, and leaving the context writes
    ``summary.json``, also after an interrupt.
    """

    def __init__(self, scene: TrueFlight, settings: Settings, out: Path | None) -> None:
        self._scene = scene
        self._settings = settings
        self._out = None if out is None else Path(out)
        self._channel = Channel(settings)
        self._truth = TruthReader(scene, settings)
        self.radios: Radios | None = None
        """Present while feedback is on."""
        if settings.feedback.rate:
            self.radios = Radios(settings, scene.slots.start, len(scene.names) - 1, self._snr)
        self._block_slots = max(1, BLOCK_LINKS // (len(scene.names) - 1))
        self._pending: list[tuple[int, Commands]] = []
        self._corrections: dict[int, Corrections] = {}
        self._slots_seen = 0
        self._bytes_sent: Counter[int] = Counter()
        self._bytes_on_air = 0
        self._power = {
            "peak_eirp_dbm": peak_eirp(settings),
            "transmit_power_w": capped_radio(settings).power,
        }
        self._summary: dict[str, Any] | None = None
        run = run_header(scene, settings) | {"measured_beams": self._channel.measured_beams()}
        self._writers = [] if self._out is None else _start_files(self._out, run)
        self._commit(Totals(run))

    def __enter__(self) -> Evaluator:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None:
            self.close()
            return
        # On a full disk the summary fails too, and must not hide the first error.
        with contextlib.suppress(OSError):
            self.close()

    def add_slot(self, slot: int, commands: Commands, corrections: Corrections = ()) -> None:
        """Take a slot's commands, by UAV. ``None`` is one that missed its deadline: no beam."""
        if any(corrections):
            self._corrections[slot] = corrections
        self._pending.append((slot, tuple(commands)))
        if self.radios:
            self.radios.add_slot(slot, tuple(commands))
        self._slots_seen += 1
        if len(self._pending) >= self._block_slots:
            self._score_pending()

    def count_packet(self, sender: int, size_bytes: int) -> None:
        """Count a packet that a UAV has sent over the control link."""
        self._bytes_sent[sender] += size_bytes
        # The leader sends a datagram to each follower.
        copies = 1 if sender else len(self._scene.names) - 1
        self._bytes_on_air += copies * (size_bytes + _TRANSPORT_BYTES)

    def status(self) -> str:
        """Return a line that shows how the run is going."""
        slot = self._settings.timing.slot
        line = f"{self._slots_seen * slot:.1f} of {len(self._scene.slots) * slot:.1f} s"
        so_far = self._committed[0].summary(completed=False, control_bits_per_s=None)
        if so_far["share"] is None:
            return line
        return (
            f"{line}: {so_far['sum_se_bps_hz']:.2f} bit/s/Hz, "
            f"{results.percent(so_far['share'])} of the limit"
        )

    def close(self, extra: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Score what is left, write ``summary.json`` with any ``extra`` keys, and return it."""
        if self._summary is None or extra:
            try:
                self._score_pending()
            finally:
                self._finish(extra or {})
        return dict(self._summary or {})

    def _finish(self, extra: Mapping[str, Any]) -> None:
        totals, sizes = self._committed
        for writer, size in zip(self._writers, sizes, strict=True):
            writer.close(size)
        duration = max(self._slots_seen, 1) * self._settings.timing.slot
        summary = totals.summary(
            completed=totals.slots >= len(self._scene.slots),
            control_bits_per_s=8 * max(self._bytes_sent.values(), default=0) / duration,
        )
        summary["control_on_air_bits_per_s"] = 8 * self._bytes_on_air / duration
        summary |= self._power
        summary = {**(self._summary or summary), **extra}
        if self._out is not None:
            results.write_json(self._out / results.SUMMARY, summary)
        self._summary = summary

    def _commit(self, totals: Totals) -> None:
        # One assignment, so that the summary and the files agree wherever an interrupt falls.
        self._committed = (totals, [writer.size for writer in self._writers])

    def _score_pending(self) -> None:
        block, self._pending = self._pending, []
        corrections, self._corrections = self._corrections, {}
        if not block:
            return
        times = np.array([slot for slot, _ in block]) * self._settings.timing.slot
        position, attitude, known, sight = self._truth.view([slot for slot, _ in block])
        table = link_rows(self._channel, [commands for _, commands in block], known, sight)
        stamps = np.array([round(time, 9) for time in times.tolist()])[:, None]
        table["time_s"] = np.broadcast_to(stamps, table["follower"].shape)
        totals = self._committed[0]
        if self._writers:
            stride = pose_stride(self._settings.timing.slot)
            due = slice(-totals.slots % stride, None, stride)
            links, poses, *learnt = self._writers
            if corrections:
                shown = [slot in corrections for slot, _ in block]
                rows = {name: column[shown] for name, column in table.items()}
                learnt[0].append(correction_rows(self._settings, [*corrections.values()], rows))
            poses.append(_pose_rows(stamps[due], position[due], attitude[due]))
            links.append(table)
        self._commit(totals.including(table))

    def _snr(self, block: Sequence[tuple[int, Commands]]) -> Floats:
        """Return each link's SNR [dB], and NaN where its truth is unknown."""
        view = self._truth.view([slot for slot, _ in block])
        snr = np.full((len(block), len(self._scene.names) - 1), np.nan)
        if view.sight is not None:
            known = itertools.compress((commands for _, commands in block), view.known)
            snr[view.known] = link_snr(self._channel, list(known), view.sight)
        return snr


def run_header(scene: TrueFlight, settings: Settings) -> dict[str, Any]:
    """Return what every ``run.json`` holds."""
    return {
        "format_version": results.FORMAT_VERSION,
        "version": __version__,
        "names": list(scene.names),
        "independent_truth": getattr(scene, "independent_truth", None),
        "planned_slots": len(scene.slots),
        "settings": {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in settings.flat().items()
        },
    }


def _start_files(folder: Path, run: Mapping[str, Any]) -> Sequence[TableWriter]:
    results.prepare_output(folder)
    writers = [
        TableWriter(folder / results.LINKS, LINK_COLUMNS),
        TableWriter(folder / results.POSES, POSE_COLUMNS),
    ]
    if run["settings"]["feedback.rate"]:
        writers.append(TableWriter(folder / results.CORRECTIONS, CORRECTION_COLUMNS))
    results.write_json(folder / results.RUN, run)
    return writers


def _pose_rows(stamps: Floats, position: Floats, attitude: Floats) -> Table:
    time, uav = np.broadcast_arrays(stamps, np.arange(position.shape[1], dtype=float))
    values = (time, uav, *np.moveaxis(position, -1, 0), *np.moveaxis(attitude, -1, 0))
    return dict(zip(POSE_COLUMNS, values, strict=True))
