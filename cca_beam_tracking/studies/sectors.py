"""Two radios with measured sectors: the tracker, beside 802.11ad's sweep of them all.

The sweep has every advantage but time. Each of its frames is heard, with the noise of any other
reading, and its choice applies at once. It holds until the next sweep, and no data flows in one.
"""

from __future__ import annotations

import tempfile

import numpy as np

from cca_beam_tracking.antenna.patterns import BeamPatterns, build_antenna, unit_vectors
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.evaluation.rates import decibels, spectral_efficiency
from cca_beam_tracking.evaluation.tables import ENDS, read_links
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.studies.jobs import Result
from cca_beam_tracking.studies.plan import Plan, Results, Study
from cca_beam_tracking.studies.runs import scenes_of
from cca_beam_tracking.studies.table import Table, by_seed

_SETTLING, _PERIOD = 3.0, 0.1
"""Left out at the start of each run; from one sweep to the next [s]."""
_WORST = 30.0
"""No slot counts as losing more, though it has no beam [dB]."""
_FRAME, _SBIFS, _MBIFS, _FEEDBACK = 14.909e-6, 1e-6, 9e-6, 18.255e-6
"""802.11ad's sector sweep frame, its short and medium gaps, and its feedback frame [s]."""
_SWEEP_STREAM = 1005
_MEASURES = ("loss_db", "airtime_spent", "share", "out_of_view")
_NAVIGATION, _FEEDBACK_LOOP, _SWEEP = "navigation alone", "feedback", "full sweep every 100 ms"


def sectors_study(plan: Plan) -> Study:
    """Run each method on one simulated link."""
    settings = plan.settings({"sim.followers": 1})
    _radios(settings)
    if settings.sim.followers > 1 or settings.sim.duration <= _SETTLING:
        raise InputError(f"the study sectors takes one follower, and more than {_SETTLING:g} s")
    rate = settings.feedback.rate or load_settings("feedback").feedback.rate
    open_loop, closed = (
        plan.jobs(_run, settings.updated({"feedback.rate": each, "feedback.mounting_file": ""}))
        for each in (0, rate)
    )
    return Study(
        {_NAVIGATION: open_loop, _SWEEP: open_loop, _FEEDBACK_LOOP: closed}, {"sectors": _table}
    )


def _table(results: Results) -> Table:
    rows = []
    for method, runs in results.items():
        seeds = [one["sweep" if method == _SWEEP else "tracker"] for one in runs]
        cells = {"flights": scenes_of([])[0].name, "method": method}
        rows.append(cells | {name: by_seed(seeds, name) for name in _MEASURES})
    return Table(rows)


def _radios(settings: Settings) -> tuple[BeamPatterns, BeamPatterns]:
    follower, leader = build_antenna(settings, "follower"), build_antenna(settings, "leader")
    if not (isinstance(follower, BeamPatterns) and isinstance(leader, BeamPatterns)):
        raise InputError("the study sectors needs leader.beam_patterns and follower.beam_patterns")
    return follower, leader


def sweep_time(*sectors: int) -> float:
    """Return how long both ends take to sweep so many sectors each, and to tell the best [s]."""
    frames = sum(count * _FRAME + (count - 1) * _SBIFS for count in sectors)
    return frames + 3 * _MBIFS + 2 * _FEEDBACK


def _run(settings: Settings) -> Result:
    with tempfile.TemporaryDirectory(prefix="cca-beam-") as folder:
        run(synthetic_scene(settings), settings, folder)
        chunks = list(read_links(folder))
    links = {name: np.concatenate([chunk[name][:, 0] for chunk in chunks]) for name in chunks[0]}
    rng = np.random.default_rng((settings.sim.seed, _SWEEP_STREAM))
    radios, best = _radios(settings), links["ideal_snr_db"]
    swept = best.copy()
    for end, radio in zip(ENDS, radios, strict=True):
        toward = unit_vectors(links[f"{end}_true_azimuth_rad"], links[f"{end}_true_polar_rad"])
        swept -= _sweep_loss(decibels(radio.gains(toward)), settings, rng)
    spent = sweep_time(*(len(radio.beams) for radio in radios)) / _PERIOD
    settled = links["time_s"] >= links["time_s"][0] + _SETTLING
    scored = settled & (links["out_of_view"] == 0)

    def measures(snr: Floats, spent: float) -> Result:
        figures = {
            "airtime_spent": spent,
            "out_of_view": float(links["out_of_view"][settled].mean()),
        }
        if not scored.any():
            return figures | {"loss_db": None, "share": None}
        rate, limit = (spectral_efficiency(levels[scored]).sum() for levels in (snr, best))
        loss = np.minimum(best - snr, _WORST)[scored].mean()
        return figures | {"loss_db": float(loss), "share": float((1 - spent) * rate / limit)}

    return {"tracker": measures(links["snr_db"], 0.0), "sweep": measures(swept, spent)}


def _sweep_loss(gains: Floats, settings: Settings, rng: np.random.Generator) -> Floats:
    """Return one end's loss in each slot [dB], from its gains by slot and sector [dBi]."""
    stride = max(round(_PERIOD / settings.timing.slot), 1)
    read = gains[::stride] + settings.readings.noise * rng.standard_normal(gains[::stride].shape)
    chosen = read.argmax(axis=1).repeat(stride)[: len(gains)]
    return gains.max(axis=1) - gains[np.arange(len(gains)), chosen]
