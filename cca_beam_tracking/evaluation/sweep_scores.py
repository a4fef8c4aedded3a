"""Scores the leader's beams against measured sweeps, which stand in for the channel.

The levels are on any scale, so there is no rate, share or outage: only the *loss*, which is the
best beam's level less the chosen one's. No beam, or one with no level, counts as the weakest.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cca_beam_tracking.antenna.patterns import BeamPatterns, build_antenna
from cca_beam_tracking.beams.command import LinkCommand
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation import results
from cca_beam_tracking.evaluation.sweeps import Sweeps
from cca_beam_tracking.evaluation.tables import Table, TableWriter
from cca_beam_tracking.evaluation.truth import TrueFlight
from cca_beam_tracking.settings import Settings

CHOICE_COLUMNS = {
    "time_s": "%r",
    **dict.fromkeys(("pass", "state", "beam", "best_beam"), "%d"),
    "loss_db": "%.4f",
}
"""Of ``choices.csv``. The sweep's own levels follow, as ``beam_0`` and so on."""
_BLOCK = 500


class SweepScores:
    """Takes the leader's one link, slot by slot."""

    def __init__(self, flight: TrueFlight, settings: Settings, sweeps: Sweeps) -> None:
        _require_beams(settings, sweeps)
        if len(flight.names) != 2:
            raise InputError(f"sweeps are of one link, and there are {len(flight.names)} vehicles")
        self._sweeps = sweeps
        self._times = np.array(flight.slots) * settings.timing.slot
        self._rows, self._passes = sweeps.rows_at(self._times)
        if (self._rows < 0).all():
            raise InputError(
                f"{sweeps.path} runs from {sweeps.times[0]:.10g} to {sweeps.times[-1]:.10g} s, and "
                f"the flights from {self._times[0]:.10g} to {self._times[-1]:.10g} s: "
                "put the sweeps on the first log's clock"
            )
        self._columns = {number: column for column, number in enumerate(sweeps.numbers)}
        self._flown: list[tuple[int, int]] = []
        """By slot, the link's state and the column of its beam, or -1."""

    def add_slot(self, link: LinkCommand) -> float:
        """Take the next slot's command, and return the level of its beam [dB], or NaN."""
        row = self._rows[len(self._flown)]
        column = self._columns[link.beam.table_index] if link.beam else -1
        self._flown.append((link.state, column))
        return math.nan if min(row, column) < 0 else float(self._sweeps.levels[row, column])

    def _table(self, start: int, stop: int) -> Table:
        """Return the rows of those of some slots that lie in a sweep."""
        slots = start + np.flatnonzero(self._rows[start:stop] >= 0)
        state, column = np.array(self._flown[start:stop], int).reshape(-1, 2)[slots - start].T
        levels, numbers = self._sweeps.levels[self._rows[slots]], np.array(self._sweeps.numbers)
        chosen = np.where(column < 0, np.nan, levels[np.arange(len(slots)), column])
        values = (
            np.array([round(time, 9) for time in self._times[slots].tolist()]),
            self._passes[slots],
            state,
            np.where(column < 0, -1, numbers[column]),
            numbers[np.nanargmax(levels, axis=1)],
            np.nanmax(levels, axis=1) - np.fmax(chosen, np.nanmin(levels, axis=1)),
            *levels.T,
        )
        return dict(zip(self._formats(), values, strict=True))

    def _formats(self) -> dict[str, str]:
        return CHOICE_COLUMNS | {f"beam_{number}": "%.6g" for number in self._sweeps.numbers}

    def close(self, out: Path | None, run: Mapping[str, Any]) -> dict[str, Any]:
        """Return the summary of the slots so far, and write the run's files in ``out``."""
        writer = None
        if out is not None:
            results.write_json(results.prepare_output(out) / results.RUN, run)
            writer = TableWriter(out / results.CHOICES, self._formats())
        parts = []
        for start in range(0, len(self._flown) + 1, _BLOCK):
            table = self._table(start, min(start + _BLOCK, len(self._flown)))
            parts.append({name: table[name] for name in CHOICE_COLUMNS})
            if writer:
                writer.append(table)
        whole = {name: np.concatenate([part[name] for part in parts]) for name in CHOICE_COLUMNS}
        summary = {
            "format_version": results.FORMAT_VERSION,
            "completed": len(self._flown) == len(self._rows),
            "names": run["names"],
            **sweep_figures(whole),
            "settings": run["settings"],
        }
        if writer and out:
            writer.close(writer.size)
            results.write_json(out / results.SUMMARY, summary)
        return summary


def _require_beams(settings: Settings, sweeps: Sweeps) -> None:
    antenna = build_antenna(settings, "leader")
    numbers = tuple(range(settings.codebook.table_size))
    if isinstance(antenna, BeamPatterns):
        numbers = antenna.numbers
        if len(antenna.beams) > len(numbers):
            raise InputError("sweeps are of one panel, and leader.panels names several")
    if not numbers:
        raise InputError("sweeps need the leader's beams: --set leader.beam_patterns=FILE")
    if missing := set(numbers) - set(sweeps.numbers):
        raise InputError(
            f"{sweeps.path} has no column beam_{min(missing)}, which is one of the leader's beams: "
            "are the sweeps and the patterns of one radio?"
        )


def sweep_figures(table: Table) -> dict[str, Any]:
    """Return the measures of all slots, and of the later half of the passes."""

    def measures(since: float) -> dict[str, Any]:
        loss, beam = (table[name][table["pass"] >= since] for name in ("loss_db", "beam"))
        means = {"loss_db": loss, "best_beam": (loss == 0) & (beam >= 0), "no_beam": beam < 0}
        return {name: float(of.mean()) if len(of) else None for name, of in means.items()}

    passes = np.unique(table["pass"])
    return {
        "slots": len(table["pass"]),
        "passes": len(passes),
        **measures(0),
        "later_half": measures(passes[len(passes) // 2] if len(passes) else 0),
    }


def describe_sweeps(summary: Mapping[str, Any]) -> str:
    """Return the figures as a few lines of text."""
    passes = summary["passes"]
    lines = [
        f"{summary['slots']} slots in {passes} pass{'es' * (passes != 1)} of measured sweeps"
        + ", stopped early" * (not summary["completed"])
    ]
    parts = {"all passes": summary, "later half": summary["later_half"]}
    for label, part in list(parts.items())[:passes]:
        lines.append(
            f"  {label:<12}loss {part['loss_db']:.2f} dB; the best beam in "
            f"{results.percent(part['best_beam'])} of slots, "
            f"and none in {results.percent(part['no_beam'])}"
        )
    if not summary["settings"]["feedback.rate"]:
        lines.append("  Navigation alone chose the beams: feedback.rate gives the tracker levels.")
    return "\n".join(lines)
