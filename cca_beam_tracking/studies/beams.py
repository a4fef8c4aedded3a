"""Figures 1 and 2: a codebook layer's pattern, and the subarrays that serve some bearings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.evaluation.rates import decibels
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.studies.jobs import Job, Result
from cca_beam_tracking.studies.plan import Plan, Results, Study
from cca_beam_tracking.studies.table import Table, by_seed

_PATTERN_ROWS = 2
"""The most rows at which the paper's grid has its codewords in the azimuth plane."""
_AZIMUTHS = np.arange(0.125, 360, 0.25)  # degrees
_DISTANCE = 80.0  # m
_RANDOM_SWARMS, _RANDOM_FOLLOWERS = 50, 4

# Role, the peers' azimuths [degrees], their error bound [degrees], and whether planned together.
_CASES = {
    "follower": (Role.FOLLOWER, (130,), 0.0, True),
    "follower, bearing uncertain by 10°": (Role.FOLLOWER, (130,), 10.0, True),
    "leader, no conflict": (Role.LEADER, (70, 250), 0.0, True),
    "leader, in conflict": (Role.LEADER, (70, 130, 215), 0.0, False),
    "leader, conflict resolved": (Role.LEADER, (70, 130, 215), 0.0, True),
}


def pattern_study(plan: Plan) -> Study:
    """Figure 1: one codeword's gain round the array, and that of each azimuth's own codeword."""

    def table(results: Results) -> Table:
        return Table(
            [{"method": method} | row for method in results for row in results[method][0]["rows"]]
        )

    jobs = {method: [Job(layer_pattern, own)] for method, own in plan.methods().items()}
    return Study(jobs, {"pattern": table})


def layer_pattern(settings: Settings) -> Result:
    """Cut through the follower's layer with the most columns, in the azimuth plane."""
    array = build_array(settings, "follower")
    codebook = Codebook(array, settings)
    rows, columns = min(_PATTERN_ROWS, array.rows), codebook.widest
    azimuths = np.radians(_AZIMUTHS)
    chosen = [codebook.nearest(rows, columns, azimuth, math.pi / 2) for azimuth in azimuths]
    example = codebook.nearest(rows, columns, math.radians(45), math.pi / 2)
    polars = np.full_like(azimuths, example.polar)
    one, layer = (
        decibels(array.gain(beams, azimuths, polars)) for beams in ([example] * len(chosen), chosen)
    )
    codewords = codebook.grid(rows, columns)[1]
    cells = {"layer_rows": rows, "layer_columns": columns, "codewords": codewords}
    return {
        "rows": [
            cells | {"azimuth_deg": azimuth, "codeword_gain_db": single, "layer_gain_db": best}
            for azimuth, single, best in zip(_AZIMUTHS, one, layer, strict=True)
        ]
    }


def partition_study(plan: Plan) -> Study:
    """Figure 2: subarrays for some set bearings, and their overlap for random ones."""
    methods = plan.methods()

    def examples(_: Results) -> Table:
        return Table(
            [{"method": method} | row for method, own in methods.items() for row in _examples(own)]
        )

    def overlap(results: Results) -> Table:
        return Table(
            [
                {"method": method} | {name: by_seed(seeds, name) for name in seeds[0]}
                for method, seeds in results.items()
            ]
        )

    jobs = {method: plan.jobs(count_overlap, own) for method, own in methods.items()}
    return Study(jobs, {"partition": examples, "partition_overlap": overlap})


def _examples(settings: Settings) -> Iterator[dict[str, Any]]:
    for case, (role, azimuths, bound, together) in _CASES.items():
        spread = math.radians(bound)
        bearings = {
            link: Bearing(
                math.remainder(math.radians(azimuth), math.tau), 1.5, spread, spread, _DISTANCE
            )
            for link, azimuth in enumerate(azimuths, start=1)
        }
        for link, beam in sorted(_beams(BeamPlanner(settings, role), bearings, together).items()):
            yield {
                "case": case,
                "link": link,
                **{name: getattr(beam, name) for name in ("row", "rows", "column", "columns")},
                "array_rows": getattr(settings, role.value).rows,
                "array_columns": settings.array.columns,
            }


def count_overlap(settings: Settings) -> Result:
    """Return how many of the leader's elements serve two links, for random bearings."""
    rng = np.random.default_rng(settings.sim.seed)
    planner = BeamPlanner(settings, Role.LEADER)
    counts = []
    for _ in range(_RANDOM_SWARMS):
        bearings = {
            link: Bearing(rng.uniform(-np.pi, np.pi), rng.uniform(1, 2), 0, 0, _DISTANCE)
            for link in range(1, _RANDOM_FOLLOWERS + 1)
        }
        plans = (_beams(planner, bearings, together) for together in (False, True))
        counts.append([_contested(settings, beams.values()) for beams in plans])
    wanted, resolved = np.mean(counts, axis=0)
    return {"contested_elements": wanted, "shared_elements": resolved}


def _beams(
    planner: BeamPlanner, bearings: Mapping[int, Bearing], together: bool
) -> dict[int, Beam]:
    beams: dict[int, Beam] = {}
    for group in [bearings] if together else [{link: bearings[link]} for link in bearings]:
        planner.reset()
        beams |= planner.plan(group)
    return beams


def _contested(settings: Settings, beams: Iterable[Beam]) -> int:
    users = np.zeros((settings.leader.rows, settings.array.columns), dtype=int)
    for beam in beams:
        columns = (beam.column + np.arange(beam.columns)) % settings.array.columns
        users[beam.row : beam.row + beam.rows, columns] += 1
    return int((users > 1).sum())
