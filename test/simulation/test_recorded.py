import numpy as np
import pymap3d
import pytest
from scipy.spatial.transform import Rotation
from tracks import HEADER, as_text, circling, hovering, replay_settings, write, write_placed

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.simulation.loop import run
from cca_beam_tracking.simulation.recorded import recorded_scene

TIMES = np.arange(41) / 20


@pytest.fixture
def pair(tmp_path):
    """Write two track files, each with its origin and datum if given."""

    def write_pair(first, second, *origins):
        paths = tmp_path / "a.csv", tmp_path / "b.csv"
        for path, rows, origin in zip(paths, (first, second), origins or (0, 0), strict=True):
            write_placed(path, rows, origin[:3], *origin[3:]) if origin else write(path, rows)
        return paths

    return write_pair


def first_positions(scene):
    return scene.truth(np.array([scene.slots.start * 0.01]))[0][0]


def test_slots_are_the_common_time_on_the_flights_own_clock(pair):
    paths = pair(circling(TIMES + 5.004), hovering(TIMES + 6))
    scene = recorded_scene(paths, replay_settings())
    assert (scene.names, scene.slots) == (["a", "b"], range(600, 701))
    assert recorded_scene(paths, replay_settings(skip=0.2, duration=0.5)).slots == range(620, 670)
    with pytest.raises(InputError, match=r"replay\.skip leaves nothing of the 1\.00 s"):
        recorded_scene(paths, replay_settings(skip=2))


def test_slots_begin_and_end_with_truth(pair):
    with_gap = circling(np.r_[TIMES, TIMES + 6])
    scene = recorded_scene(pair(with_gap, hovering(TIMES + 5)), replay_settings())
    assert scene.slots == range(600, 701)
    with pytest.raises(InputError, match="no slot in common but in their gaps"):
        recorded_scene(pair(with_gap, hovering(TIMES + 3)), replay_settings())


def test_trackers_get_the_samples_as_logged_and_none_early(pair):
    rows = circling(TIMES)[[0, 1, 3, 2, *range(4, 41)]]
    rows[1, 1:4] = rows[4, 4:] = np.nan
    available, samples = zip(
        *recorded_scene(pair(rows, hovering(TIMES)), replay_settings()).samples(0), strict=True
    )
    assert [sample.time for sample in samples] == rows[:, 0].tolist()
    assert available[:5] == (0, 0.05, 0.15, 0.15, 0.2)
    assert samples[1].position is samples[4].attitude is samples[0].velocity is None
    np.testing.assert_allclose([*samples[2].position, *samples[2].attitude], rows[2, 1:])


def test_unix_times_give_the_result_of_small_ones(pair):
    results = []
    for start in (0, 1_700_000_000):
        times = start + 0.003 + TIMES
        scene = recorded_scene(pair(circling(times), hovering(times)), replay_settings())
        assert scene.slots == range(100 * start + 1, 100 * start + 201)
        results.append(run(scene, replay_settings())["sum_se_bps_hz"])
    assert results[1] == pytest.approx(results[0], rel=2e-3)


def test_origins_place_vehicles_that_are_both_at_local_zero(pair):
    paths = pair(hovering(TIMES), hovering(TIMES), (0, 0, 0), (0.00090437, 0, 0))
    leader, follower = first_positions(recorded_scene(paths, replay_settings()))
    np.testing.assert_allclose(follower - leader, (0, 100, 0), atol=2e-3)


def test_a_distant_origins_axes_are_turned_into_the_leaders(pair):
    here, there = (60, 10, 100), (60.3, 10.5, 900)
    rows = circling(TIMES)
    scene = recorded_scene(pair(hovering(TIMES), rows, here, there), replay_settings())
    nose = rows[0, 1:4] + Rotation.from_quat(rows[0, 4:]).apply((1, 0, 0))
    expected = [
        pymap3d.ecef2enu(*pymap3d.enu2ecef(*p, *there), *here) for p in (rows[0, 1:4], nose)
    ]
    positions, attitudes = scene.truth(np.zeros(1))
    _, sample = next(scene.samples(1))
    for position, attitude in (
        (positions[0, 1], attitudes[0, 1]),
        (sample.position, sample.attitude),
    ):
        ahead = position + Rotation.from_quat(attitude).apply((1, 0, 0))
        np.testing.assert_allclose([position, ahead], expected, rtol=0, atol=1e-6)


def test_mixed_height_datums_need_the_geoid_height_and_then_are_level(pair):
    origins = (0, 0, 548, "ellipsoid"), (0.00090437, 0, 500, "sea_level")
    paths = pair(hovering(TIMES), hovering(TIMES), *origins)
    with pytest.raises(InputError, match=r"b has heights above sea level.*source\.geoid_height"):
        recorded_scene(paths, replay_settings())
    scene = recorded_scene(paths, replay_settings().updated({"source.geoid_height": 48}))
    np.testing.assert_allclose(first_positions(scene)[1], (0, 100, 0), atol=0.01)


@pytest.mark.parametrize(
    ("second", "origins", "message"),
    [
        (hovering(TIMES + 1.7e9), (), r"not overlap in time.*2023-11-14.*replay\.align_time=start"),
        (hovering(TIMES), (), "both start at 0, 0, 0 and have no geodetic origin"),
        (hovering(TIMES), ((47, 8, 0), (47, 8, 0)), "at one point throughout"),
        (hovering(TIMES), ((47, 8, 0), (49, 8, 0)), "222 km apart"),
        (circling(TIMES), ((47, 8, 0), None), "no geodetic origin for b"),
    ],
)
def test_flights_not_flown_together_are_refused_with_settings_that_work(
    pair, second, origins, message
):
    paths = pair(hovering(TIMES), second, *origins)
    with pytest.raises(InputError, match=message) as refusal:
        recorded_scene(paths, replay_settings())
    assert "replay.align_space=start with replay.offsets='0,0,0;50,0,0'" in str(refusal.value)
    composed = replay_settings(align_time="start", align_space="start", offsets="0,0,0;50,0,0")
    scene = recorded_scene(paths, composed)
    assert scene.slots == range(201)
    np.testing.assert_allclose(first_positions(scene), [(0, 0, 0), (50, 0, 0)], atol=1e-9)


def test_one_log_given_twice_composes_a_swarm(tmp_path):
    rows = circling(TIMES)
    path = write(tmp_path / "a.csv", rows)
    settings = replay_settings(time_shifts="0; -0,5", offsets=[0, 0, 0, 0, 0, 30])
    scene = recorded_scene([path, path], settings)
    assert (scene.names, scene.slots) == (["a (0)", "a (1)"], range(151))
    np.testing.assert_allclose(first_positions(scene), [rows[0, 1:4], rows[10, 1:4] + (0, 0, 30)])
    with pytest.raises(InputError, match="one entry for each of the 3 vehicles"):
        recorded_scene([path] * 3, settings)


@pytest.mark.parametrize(
    ("site", "uav"),
    [({"site": "-40,100,0"}, 0), ({"site_geodetic": "0.00090437 0 0", "site_role": "follower"}, 1)],
)
def test_one_aircraft_is_tracked_from_a_ground_site(tmp_path, site, uav):
    path = write_placed(tmp_path / "a.csv", circling(TIMES), (0, 0, 0))
    with pytest.raises(InputError, match=r"two ends.*replay\.site="):
        recorded_scene([path], replay_settings())
    scene = recorded_scene([path], replay_settings(**site))
    assert (scene.names[uav], scene.slots) == ("ground site", range(201))
    np.testing.assert_allclose(first_positions(scene)[uav], (0, 100, 0), atol=2e-3)
    summary = run(scene, replay_settings(**site))
    assert summary["sum_se_bps_hz"] > 0.9 * summary["limit_sum_se_bps_hz"]


def test_one_file_with_several_vehicles(tmp_path):
    rows = (as_text(hovering(TIMES, (east, 1, 0)), "").splitlines() for east in (0, 10, 20))
    lines = [
        f"{name},{row}"
        for trio in zip(*rows, strict=True)
        for name, row in zip("abc", trio, strict=True)
    ]
    path = tmp_path / "swarm.csv"
    path.write_text("\n".join([f"vehicle,{HEADER}", *lines]))
    assert recorded_scene([path], replay_settings()).names == ["a", "b", "c"]
    for paths in ([path], [path, path]):
        scene = recorded_scene(paths, replay_settings(vehicles="C, a"))
        assert first_positions(scene)[:, 0].tolist() == [20, 0]
    with pytest.raises(InputError, match=r"3 vehicles; choose among a, b, c .* replay\.vehicles"):
        recorded_scene([path, path], replay_settings())
    with pytest.raises(InputError, match="no vehicle is called 'd'"):
        recorded_scene([path], replay_settings(vehicles="a,d"))


def test_later_callers_of_a_cache_get_the_same_scene_without_reading_or_warning(
    pair, tmp_path, caplog
):
    paths = pair(circling(np.r_[TIMES, TIMES + 4]), hovering(np.arange(121) / 20))
    settings = replay_settings(offsets="0,0,0;1,2,3", time_shifts="0,0.25")
    direct = recorded_scene(paths, settings)
    caplog.clear()
    recorded_scene(paths, settings, cache=tmp_path)
    assert caplog.text.count("position has 1 gap") == 1
    caplog.clear()
    for path in paths:
        path.unlink()
    cached = recorded_scene(paths, settings, cache=tmp_path)
    assert not caplog.text
    assert (cached.names, cached.slots) == (direct.names, direct.slots)
    times = np.array(direct.slots) / 100
    np.testing.assert_equal(cached.truth(times), direct.truth(times))
    np.testing.assert_equal(*([vars(s) for _, s in scene.samples(1)] for scene in (cached, direct)))


@pytest.mark.parametrize("name", ["aerobatic", "close", "mixed", "swarm"])
def test_the_public_scenes_have_truth_in_every_slot(flights, name, caplog):
    scene = recorded_scene(sorted((flights / "scenes" / name).glob("uav*.csv")), replay_settings())
    assert len(scene.slots) > 5970
    assert all(np.isfinite(part).all() for part in scene.truth(np.array(scene.slots) / 100))
    assert not caplog.text


@pytest.mark.parametrize("passed_on", [False, True])
def test_a_logs_variances_reach_the_trackers_only_when_asked(passed_on, tmp_path):
    rows = [f"{step / 10},{step},0,0,0,0,0,1,4,4,9" for step in range(10)]
    log = tmp_path / "track.csv"
    log.write_text("\n".join(["t,x,y,z,qx,qy,qz,qw,var_x,var_y,var_z", *rows]))
    settings = replay_settings(site="0,50,0", reported_errors=passed_on)
    _, sample = next(recorded_scene([log], settings).samples(1))
    if passed_on:
        assert sample.position_variance.tolist() == [4, 4, 9]
    else:
        assert sample.position_variance is None
