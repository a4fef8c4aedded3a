"""Figures 3 to 6 and 8: rate and outage, by array, codebook and beamwidth."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.studies.jobs import Job
from cca_beam_tracking.studies.plan import PAPER, Plan, Results, Study, scored_slots
from cca_beam_tracking.studies.table import Table, by_seed
from cca_beam_tracking.studies.variants import (
    POWERS,
    THRESHOLDS,
    Variant,
    score_variants,
)

FOLLOWERS = (2, 3, 4)
OUTAGE_POWERS = (0.06, 0.08)
BEAMWIDTHS = ("two_step", "exhaustive", "narrowest", "expected_rate")

_STRIDE, _QUICK_STRIDE = 3, 11
"""One slot in this many is scored. Neither shares a factor with a frame of 50."""
_CAUSES = (
    "in_view",
    "angle_error_rad",
    "pointing_loss_db",
    "quantisation_loss_db",
    "widening_loss_db",
)
_ARRAYS = ("cylinder", "planar")
_OUTAGE_CAP = ("array.max_active_columns", 10)
"""As the caption of the paper's outage figure has it."""


def agile(settings: Settings) -> Settings:
    """Return the more random flight of the paper's Section V-B: a variance of 0.06 for 0.05."""
    variance = min(1.2 * settings.flight.curvature_variance, 1.0)
    return settings.updated({"sim.followers": 2, "flight.curvature_variance": variance})


def _swarm_sizes(plan: Plan) -> range:
    return range(1, 5 if plan.quick else 7)


def swarm_jobs(plan: Plan) -> dict[str, list[Job]]:
    """Return each method's runs for figures 3 to 6, which figure 9 takes its rates from too."""
    jobs, sizes = {}, _swarm_sizes(plan)
    for method, settings in plan.methods().items():
        if sizes[-1] > settings.leader.rf_chains:
            raise InputError(f"the paper's figures need {sizes[-1]} RF chains (leader.rf_chains)")
        swarm = settings.updated({"sim.followers": sizes[-1]})
        jobs[method] = _jobs(plan, swarm, _swarm_variants(method, sizes))
    return jobs


def _swarm_variants(method: str, sizes: range) -> Iterator[Variant]:
    cylinder: dict[str, object] = {"array.shape": "cylinder"}
    planar: dict[str, object] = {"array.shape": "planar"}
    if method == PAPER:
        # Section V-A has no beamwidth control, and steers its planar array with no codebook.
        cylinder["beamwidth.method"] = "narrowest"
        planar = cylinder | planar | {"partition.method": "fixed", "codebook.grid": "dense"}
    fixed = cylinder | {"partition.method": "fixed"}
    for array, changes in zip(_ARRAYS, (cylinder, planar), strict=True):
        yield Variant(f"capped {array}", 2, (*changes.items(), _OUTAGE_CAP))
    for followers in sizes:
        yield Variant("cylinder", followers, tuple(cylinder.items()))
    for followers in FOLLOWERS:
        yield Variant("cylinder", followers, tuple(cylinder.items()), true_angles=True)
        yield Variant("planar", followers, tuple(planar.items()))
        yield Variant("planar", followers, tuple(planar.items()), true_angles=True)
        yield Variant("fixed", followers, tuple(fixed.items()))


def _jobs(plan: Plan, settings: Settings, variants: Iterable[Variant]) -> list[Job]:
    slots = scored_slots(settings)[:: _QUICK_STRIDE if plan.quick else _STRIDE]
    return plan.jobs(score_variants, settings, tuple(variants), slots)


def power_study(plan: Plan) -> Study:
    """Figure 3: sum SE against power, by array, for true and predicted angles."""

    def table(results: Results) -> Table:
        rows: list[dict[str, Any]] = []
        for followers, array, angles in itertools.product(
            FOLLOWERS, _ARRAYS, ("true", "predicted")
        ):
            variant = Variant(array, followers, true_angles=angles == "true")
            rows += _over_power(results, variant, _CAUSES, array=array, angles=angles)
        return Table(rows)

    return Study(swarm_jobs(plan), {"power": table})


def outage_study(plan: Plan) -> Study:
    """Figure 4: how often the weaker of two links is below a threshold."""

    def table(results: Results) -> Table:
        rows: list[dict[str, Any]] = []
        for (method, seeds), array in itertools.product(results.items(), _ARRAYS):
            measures = [seed[Variant(f"capped {array}", 2).label] for seed in seeds]
            causes = {name: by_seed(measures, name) for name in _CAUSES}
            for power in OUTAGE_POWERS:
                outages = by_seed(measures, "outage")[POWERS.index(power)]
                rows += [
                    {"method": method, "array": array, "power_w": power, "threshold_db": threshold}
                    | {"outage": outage, **causes}
                    for threshold, outage in zip(THRESHOLDS, outages, strict=True)
                ]
        return Table(rows)

    return Study(swarm_jobs(plan), {"outage": table})


def interference_study(plan: Plan) -> Study:
    """Figure 5: sum SE against the number of followers, with and without interference."""

    def table(results: Results) -> Table:
        rows: list[dict[str, Any]] = []
        for followers in _swarm_sizes(plan):
            rows += _over_power(results, Variant("cylinder", followers), ())
        return Table(rows)

    return Study(swarm_jobs(plan), {"interference": table})


def codebook_study(plan: Plan) -> Study:
    """Figure 6: the CCA codebook against fixed bands of rows."""

    def table(results: Results) -> Table:
        rows: list[dict[str, Any]] = []
        for followers in FOLLOWERS:
            rows += _over_power(results, Variant("cylinder", followers), _CAUSES, codebook="CCA")
            rows += _over_power(results, Variant("fixed", followers), _CAUSES, codebook="fixed")
        return Table(rows)

    return Study(swarm_jobs(plan), {"codebook": table})


def beamwidth_study(plan: Plan) -> Study:
    """Figure 8: sum SE against power, for each way of choosing the beamwidth."""
    variants = [Variant(name, 2, (("beamwidth.method", name),)) for name in BEAMWIDTHS]

    def table(results: Results) -> Table:
        rows: list[dict[str, Any]] = []
        for variant in variants:
            rows += _over_power(results, variant, _CAUSES, beamwidth=variant.name)
        return Table(rows)

    jobs = {method: _jobs(plan, agile(own), variants) for method, own in plan.methods().items()}
    return Study(jobs, {"beamwidth": table})


def _over_power(
    results: Results, variant: Variant, extras: Sequence[str], **cells: str
) -> Iterator[dict[str, Any]]:
    for method, seeds in results.items():
        measures = [seed[variant.label] for seed in seeds]
        for index, power in enumerate(POWERS):
            yield {
                "method": method,
                **cells,
                "followers": variant.followers,
                "power_w": power,
                **{
                    name: by_seed(measures, name)[index]
                    for name in ("sum_se_bps_hz", "sum_se_with_interference_bps_hz")
                },
                **{name: by_seed(measures, name) for name in extras},
            }
