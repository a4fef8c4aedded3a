"""The figures that docs/results.md promises on the composed scenes of real flights."""

import pytest

from cca_beam_tracking import load_settings, recorded_scene, run

# The least share, and the most deep fades.
TARGETS = {
    "aerobatic": (0.985, 0.005),
    "mixed": (0.975, 0.009),  # Its follower's estimate jumps faster than any packet can tell.
    "close": (0.985, 0.005),
    "swarm": (0.97, 0.005),
}


def replay(flights, scene, preset="default", changes=None):
    settings = load_settings(preset, changes)
    tracks = sorted((flights / "scenes" / scene).glob("uav*.csv"))
    return run(recorded_scene(tracks, settings), settings)


@pytest.mark.parametrize("scene", TARGETS)
def test_the_default_tracks_near_the_limit_within_its_budget(flights, scene):
    summary = replay(flights, scene)
    assert summary["slots"] > 5900
    assert summary["share"] >= TARGETS[scene][0]
    assert summary["deep_fades"] <= TARGETS[scene][1]
    assert 0.98 <= summary["bound_coverage"] <= 0.998
    assert summary["control_bits_per_s"] <= 2400


@pytest.mark.parametrize("scene", TARGETS)
def test_the_paper_replays_and_gains_from_the_dense_grid(flights, scene):
    shares = [
        replay(flights, scene, "paper", {"replay.duration": 1.5, "codebook.grid": grid})["share"]
        for grid in ("paper", "dense")
    ]
    assert 0.05 < shares[0] < shares[1] < 1


@pytest.mark.faults
@pytest.mark.parametrize(
    ("faults", "least_share"),
    [
        ({"control.loss": 0.3}, 0.95),
        ({"control.loss": 0.3, "control.loss_burst": 4}, 0.9),
        ({"control.loss": 0.3, "control.jitter": 0.2, "control.duplicates": 0.2}, 0.95),
    ],
    ids=["loss", "bursts", "loss, jitter and duplicates"],
)
def test_a_poor_control_link_keeps_the_rate_and_the_bounds(flights, faults, least_share):
    summary = replay(flights, "aerobatic", changes=faults)
    assert summary["share"] >= least_share
    assert summary["bound_coverage"] >= 0.97
