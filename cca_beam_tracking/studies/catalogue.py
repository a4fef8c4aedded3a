"""The studies by name, and the running of several together."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.spelling import did_you_mean
from cca_beam_tracking.studies import beams, latency, prediction, rates
from cca_beam_tracking.studies.ablation import ablation, baselines
from cca_beam_tracking.studies.feedback import feedback_study
from cca_beam_tracking.studies.jobs import Job, Result
from cca_beam_tracking.studies.plan import Plan, Study
from cca_beam_tracking.studies.runs import scenes_of
from cca_beam_tracking.studies.sectors import sectors_study
from cca_beam_tracking.studies.sweep import sweep
from cca_beam_tracking.studies.table import Table

FIGURES: dict[str, Callable[[Plan], Study]] = {
    "pattern": beams.pattern_study,
    "partition": beams.partition_study,
    "power": rates.power_study,
    "outage": rates.outage_study,
    "interference": rates.interference_study,
    "codebook": rates.codebook_study,
    "prediction": prediction.prediction_study,
    "beamwidth": rates.beamwidth_study,
    "latency": latency.latency_study,
}
"""The paper's result figures, in its order."""
NAMES = (*FIGURES, "baselines", "ablation", "feedback", "sectors")


def choose(
    plan: Plan,
    names: Sequence[str],
    sweeps: Sequence[str],
    flights: Sequence[Sequence[str]],
    truths: Sequence[Sequence[str]] = (),
) -> list[Study]:
    """Return the studies asked for. With no name and no sweep, they are the paper's figures."""
    names = [name.lower() for name in names] or ([] if sweeps else list(FIGURES))
    for name in names:
        if name not in NAMES:
            hint = did_you_mean(name, NAMES, f"there are {', '.join(NAMES)}, and --sweep")
            raise InputError(f"there is no study {name!r}; {hint}")
    if flights and not (sweeps or set(names) - set(FIGURES)):
        raise InputError(
            "the paper's figures are simulated: --flights needs --sweep or another study"
        )
    if truths and (sweeps or names != ["feedback"]):
        raise InputError("--truth is for the study feedback alone")
    studies = [study(plan) for name, study in FIGURES.items() if name in names]
    scenes = scenes_of(flights)
    if "baselines" in names:
        studies.append(baselines(plan, scenes))
    if "ablation" in names:
        studies.append(ablation(plan, scenes))
    if "feedback" in names:
        studies.append(feedback_study(plan, scenes, scenes_of(truths) if truths else []))
    if "sectors" in names:
        if flights:
            raise InputError("the study sectors is simulated, and takes no --flights")
        studies.append(sectors_study(plan))
    if sweeps:
        studies.append(sweep(plan, scenes, sweeps))
    return studies


def jobs_of(studies: Sequence[Study]) -> Iterator[Job]:
    """Yield every study's jobs. Those that several share come more than once."""
    for study in studies:
        for seeds in study.jobs.values():
            yield from seeds


def tabulate(studies: Sequence[Study], done: Mapping[str, Result]) -> dict[str, Table]:
    """Return every table by name, from the jobs' results by key."""
    tables: dict[str, Table] = {}
    for study in studies:
        results = {label: [done[job.key] for job in seeds] for label, seeds in study.jobs.items()}
        tables |= {name: table(results) for name, table in study.tables.items()}
    return tables
