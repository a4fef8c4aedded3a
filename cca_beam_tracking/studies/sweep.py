"""Every combination of some settings' values."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Sequence

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.studies.plan import Plan, Results, Study
from cca_beam_tracking.studies.runs import Flights, compare
from cca_beam_tracking.studies.table import Table

MAX_RUNS = 10_000

_log = logging.getLogger(__name__)


def sweep(plan: Plan, scenes: Sequence[Flights], assignments: Sequence[str]) -> Study:
    """Run every combination of the values in some ``key=value,value,...`` texts."""
    base, recorded = plan.settings(), bool(scenes[0].paths)
    sweeps = parse_sweeps(assignments, base)
    runs = len(scenes) * plan.seed_count(recorded) * math.prod(map(len, sweeps.values()))
    if runs > MAX_RUNS:
        raise InputError(f"that sweep has {runs} runs, and a study may have {MAX_RUNS}")
    for key in sweeps:
        _require_effect(key, recorded)
    points = [
        dict(zip(sweeps, values, strict=True)) for values in itertools.product(*sweeps.values())
    ]
    study = compare("sweep", plan, scenes, [(point, base.updated(point)) for point in points])

    def table(results: Results) -> Table:
        for key in sweeps:
            if len(sweeps[key]) > 1 and not _matters(key, results):
                _log.warning("%s made no difference to any run", key)
        return study.tables["sweep"](results)

    return Study(study.jobs, {"sweep": table})


def _matters(key: str, results: Results) -> bool:
    first: dict[object, object] = {}
    return any(
        first.setdefault(tuple(cell for cell in cells if cell[0] != key), seeds) != seeds
        for cells, seeds in results.items()
    )


def parse_sweeps(assignments: Sequence[str], settings: Settings) -> dict[str, list[object]]:
    """Read ``key=value,value,...``. Bars, or else semicolons, part values that hold commas."""
    declared = settings.declarations()
    sweeps: dict[str, list[object]] = {}
    for assignment in assignments:
        written, _, text = assignment.partition("=")
        key = written.strip().lower()
        separator = next((mark for mark in "|;" if mark in text), ",")
        if separator == "," and text.strip().startswith("[") and text.strip().endswith("]"):
            text = text.strip()[1:-1]
        values = [value for value in text.split(separator) if value.strip()]
        if not values:
            raise InputError(f"--sweep {assignment!r} is not of the form key=value,value,...")
        if key in sweeps:
            raise InputError(f"--sweep names {key} twice")
        if key not in declared:
            settings.updated({written: values[0]})  # Refuses it, and names the nearest key.
        try:
            sweeps[key] = list(dict.fromkeys(map(declared[key].convert, values)))
        except InputError as error:
            vector = isinstance(declared[key].default, tuple)
            hint = "; put semicolons between vectors, as in '0,0,1;0,0,2'" * vector
            raise InputError(f"--sweep {key}: {error}{hint}") from None
    return sweeps


def _require_effect(key: str, recorded: bool) -> None:
    section = key.partition(".")[0]
    if section == "onboard":
        raise InputError(f"--sweep {key} changes only the onboard nodes, which no study runs")
    if recorded and section in ("flight", "sensors", "sim") and key != "sim.seed":
        raise InputError(f"--sweep {key} changes only simulated flights; leave out --flights")
    if not recorded and section in ("replay", "source"):
        raise InputError(f"--sweep {key} changes only recorded flights; name some with --flights")
