"""Figure 7: the leader's forecast of a follower, with its error range."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.evaluation.geometry import array_poses
from cca_beam_tracking.prediction.bounds import PeerState
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.synthetic import synthetic_scene
from cca_beam_tracking.stages.predictor import Predictor
from cca_beam_tracking.studies.jobs import Result
from cca_beam_tracking.studies.plan import Plan, Results, Study, scored_slots
from cca_beam_tracking.studies.rates import agile
from cca_beam_tracking.studies.table import Table, by_seed
from cca_beam_tracking.studies.uplink import arrivals

_TRACE_SLOTS = 1500
_MEASURES = ("coverage", "rms_error_m", "stated_rms_error_m")


def prediction_study(plan: Plan) -> Study:
    """Trace the first seed's flight, and measure over all seeds how often the range holds."""
    methods = plan.methods()

    def trace(results: Results) -> Table:
        return Table(
            [{"method": method} | row for method in results for row in results[method][0]["trace"]]
        )

    def coverage(results: Results) -> Table:
        return Table(
            [
                {"method": method, "confidence": methods[method].bounds.confidence}
                | {name: by_seed(seeds, name) for name in _MEASURES}
                for method, seeds in results.items()
            ]
        )

    jobs = {
        method: plan.jobs(measure_forecasts, agile(settings), scored_slots(settings))
        for method, settings in methods.items()
    }
    return Study(jobs, {"prediction": trace, "prediction_coverage": coverage})


def measure_forecasts(settings: Settings, slots: range) -> Result:
    """Compare the forecast of follower 1 that the leader holds in each slot with the truth.

    Only east and north count: a steady climb is too easy to predict.
    """
    scene = synthetic_scene(settings)
    predictor = Predictor(settings, 0, Role.LEADER, [1])
    forecast, times, states = None, [], []
    for slot, packets in zip(scene.slots, arrivals(scene, settings), strict=True):
        for arrival, packet in packets:
            forecast = predictor.receive(packet, arrival) or forecast
        if forecast is not None and slot in slots:
            times.append(slot * settings.timing.slot)
            states.append(PeerState.of(forecast, times[-1], with_attitude=True))
    if not states:
        return {"trace": [], **dict.fromkeys(_MEASURES)}

    position, attitude = scene.truth(np.array(times))
    if not states[0].attitude:  # Then the forecast is of the array, and not of the body.
        position, _ = array_poses(settings, position, attitude)
    true = position[:, 1, :2]
    predicted = np.array([state.position[:2] for state in states])
    deviation = np.sqrt([state.position_variance[:2] for state in states])
    half_width = ndtri((1 + settings.bounds.confidence) / 2) * deviation
    columns = {
        "time_s": np.array(times),
        "true_east_m": true[:, 0],
        "predicted_east_m": predicted[:, 0],
        "range_m": half_width[:, 0],
    }
    return {
        "trace": [
            {name: values[index] for name, values in columns.items()}
            for index in range(min(len(times), _TRACE_SLOTS))
        ],
        "coverage": np.mean(np.abs(predicted - true) <= half_width),
        "rms_error_m": np.sqrt(np.mean((predicted - true) ** 2)),
        "stated_rms_error_m": np.sqrt(np.mean(deviation**2)),
    }
