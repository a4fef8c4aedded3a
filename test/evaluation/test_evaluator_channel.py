"""``links.csv`` against a dense channel matrix that shares no code with the package."""

import numpy as np
import pytest
from scipy import optimize
from scripted_runs import Orbits, rows_of, scripted_run, true_bearing

from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.synthetic import synthetic_scene

NORMALS = (2 * np.arange(64) + 1 - 64) * np.pi / 64
ROWS = {"tx": 16, "rx": 112}
DEAD = {"tx": np.s_[2:6, :], "rx": np.s_[:, 20:40]}
HARDWARE = {
    "ideal": {},
    "paper's beams": {"codebook.grid": "paper", "partition.method": "paper"},
    "phase bits": {"array.phase_bits": 2},
    "3GPP element": {"array.element": "tr38901"},
    "all at once": {
        "array.phase_bits": 3,
        "array.element": "tr38901",
        "follower.dead_elements": "r2-5",
        "leader.dead_elements": "c20-39",
    },
}


def phases(end, azimuth, polar):
    """How far a wave from a direction leads at each element, against the array's centre."""
    height = 0.0025 * (np.arange(ROWS[end])[:, None] - (ROWS[end] - 1) / 2)
    lead = 0.0509 * np.sin(polar) * np.cos(azimuth - NORMALS) + height * np.cos(polar)
    return 2 * np.pi * lead / 0.005


def facing(row, end):
    return np.cos(row[f"{end}_true_azimuth_rad"] - NORMALS) >= 0.5


def response(row, end, hardware):
    azimuth, polar = row[f"{end}_true_azimuth_rad"], row[f"{end}_true_polar_rad"]
    amplitude = facing(row, end)
    if "array.element" in hardware:
        across = np.minimum(12 * (np.angle(np.exp(1j * (azimuth - NORMALS)), True) / 65) ** 2, 30)
        down = min(12 * ((np.degrees(polar) - 90) / 65) ** 2, 30)
        amplitude = 10 ** ((8 - np.minimum(across + down, 30)) / 20)
    return amplitude * np.exp(1j * phases(end, azimuth, polar))


def weights(row, end, hardware):
    first, rows, column, columns = (
        int(row[f"{end}_{name}"]) for name in ("row", "rows", "column", "columns")
    )
    active = np.zeros((ROWS[end], 64))
    active[first : first + rows, (column + np.arange(columns)) % 64] = 1
    if "leader.dead_elements" in hardware:
        active[DEAD[end]] = 0
    shift = -phases(end, row[f"{end}_azimuth_rad"], row[f"{end}_polar_rad"])
    if "array.phase_bits" in hardware:
        step = 2 * np.pi / 2 ** hardware["array.phase_bits"]
        shift = step * np.round(shift / step)
    return (active * np.exp(1j * shift)).ravel() / np.sqrt(max(active.sum(), 1))


def path_snr(row):
    loss = (0.005 / (4 * np.pi * row["distance_m"])) ** 2 * 10 ** (-14.62e-4 * row["distance_m"])
    return 0.06 * loss / (1.380649e-23 * 290 * 2.16e9 * 10)


def ideal_gain(row, end, hardware):
    amplitudes = abs(response(row, end, hardware))[:, facing(row, end)]
    return amplitudes.sum() ** 2 / amplitudes.size


def fair_columns(faces):
    """Maximise the sum of log(columns a link), with a variable for each link and facing column."""
    links, columns = np.nonzero(faces)
    by_link, by_column = np.eye(len(faces))[:, links], np.eye(64)[:, columns]
    best = optimize.minimize(
        lambda parts: -np.log(by_link @ parts).sum(),
        np.full(len(links), 1 / len(faces)),
        jac=lambda parts: -by_link.T @ (1 / (by_link @ parts)),
        bounds=optimize.Bounds(1e-9, 1),
        constraints=optimize.LinearConstraint(by_column, -np.inf, 1),
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return by_link @ best.x


def assert_follows_from_its_columns(slot, hardware):
    arriving = []
    for row in slot:
        hearing, sending = (response(row, end, hardware) for end in ("rx", "tx"))
        sent = sending.ravel() @ weights(row, "tx", hardware)
        arriving.append(np.sqrt(path_snr(row)) * sent * hearing.ravel())
    faces = np.array([facing(row, "rx") for row in slot])
    kept = fair_columns(faces) / faces.sum(axis=1)
    for index, row in enumerate(slot):
        power = abs(np.array(arriving) @ weights(row, "rx", hardware)) ** 2
        others = np.where(np.arange(len(slot)) == index, 0, power)
        ideal = path_snr(row) * ideal_gain(row, "tx", hardware) * ideal_gain(row, "rx", hardware)
        expected = {
            "snr_db": power[index],
            "sinr_db": power[index] / (1 + others.sum()),
            "ideal_snr_db": ideal,
        }
        for name, ratio in expected.items():
            assert row[name] == pytest.approx(10 * np.log10(max(ratio, 1e-10)), abs=1e-5), name
        assert row["se_bps_hz"] == pytest.approx(np.log2(1 + power[index]), abs=1e-5)
        assert row["limit_snr_db"] == pytest.approx(10 * np.log10(ideal * kept[index]), abs=2e-3)
        assert row["interferer"] == (others.argmax() + 1 if others.any() else 0)


@pytest.mark.parametrize("hardware", HARDWARE.values(), ids=HARDWARE)
def test_a_tracked_run_follows_from_its_columns_alone(tmp_path, hardware):
    settings = Settings().updated({"sim.followers": 4, "sim.duration": 0.2, **hardware})
    run(synthetic_scene(settings), settings, tmp_path)
    last = rows_of(tmp_path)[-4:]
    assert all(row["tx_rows"] and row["rx_rows"] for row in last)
    assert_follows_from_its_columns(last, hardware)


@pytest.mark.parametrize("hardware", HARDWARE.values(), ids=HARDWARE)
def test_badly_aimed_crowded_beams_follow_from_their_columns_alone(tmp_path, hardware):
    rng = np.random.default_rng(0)
    settings = Settings().updated(hardware)
    scripted_run(Orbits(3, range(1)), settings, tmp_path, error=lambda: rng.normal(0, 0.01))
    rows = rows_of(tmp_path)
    assert all(row["sinr_db"] < row["snr_db"] < row["limit_snr_db"] for row in rows)
    assert all(row["limit_snr_db"] < row["ideal_snr_db"] - 1 for row in rows)
    assert_follows_from_its_columns(rows, hardware)


def test_true_directions_follow_from_the_flight_on_unix_time_with_mountings(tmp_path):
    settings = Settings().updated(
        {
            "leader.mount_offset": "0.4 -0.2 0.3",
            "leader.mount_rotation": "0.3 -0.2 1.0",
            "follower.mount_offset": "-0.5 0 0.1",
            "follower.mount_rotation": "0 0.4 -2",
        }
    )
    scene = Orbits(3, range(176_000_000_001, 176_000_000_003))
    scripted_run(scene, settings, tmp_path)
    rows = rows_of(tmp_path)
    assert [(row["time_s"], row["follower"]) for row in rows] == [
        (pytest.approx(slot / 100, abs=1e-6), follower)
        for slot in scene.slots
        for follower in (1, 2, 3)
    ]
    for row in rows:
        poses = [values[0] for values in scene.truth([row["time_s"]])]
        follower = int(row["follower"])
        for end, uavs in (("tx", (follower, 0)), ("rx", (0, follower))):
            written = (
                row[f"{end}_true_azimuth_rad"],
                row[f"{end}_true_polar_rad"],
                row["distance_m"],
            )
            assert written == pytest.approx(true_bearing(settings, *poses, *uavs), abs=1e-6)
