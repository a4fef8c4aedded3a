"""Files that release 9741ca4 wrote open whole. Never write them again with later code."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import cca_beam_tracking as cca
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.evaluation.tables import read_links, read_poses
from cca_beam_tracking.exchange.packets import PacketCodec, RefusedPacketError

STORED = Path(__file__).with_name("format_1")


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_a_track_gives_every_row():
    rows = table(STORED / "track.csv")
    settings = cca.load_settings(overrides={"replay.site": "100,0,0"})
    samples = [
        sample for _, sample in cca.recorded_scene([STORED / "track.csv"], settings).samples(1)
    ]
    read = [(sample.time, *sample.position, *sample.attitude) for sample in samples]
    assert np.array(read) == pytest.approx(np.array(rows.tolist()), abs=1e-12)


def test_a_settings_file_gives_every_value():
    written = yaml.safe_load((STORED / "default.yaml").read_text("utf-8"))
    settings = cca.load_settings(STORED / "default.yaml")
    for section, values in written.items():
        for name, value in values.items():
            expected = tuple(value) if isinstance(value, list) else value
            assert getattr(getattr(settings, section), name) == expected, name


def test_a_results_folder_gives_every_column_and_its_report(tmp_path):
    folder = shutil.copytree(STORED / "run", tmp_path / "run")
    links, poses = table(folder / "links.csv"), table(folder / "poses.csv")
    for rows, (chunk,) in ((links, read_links(folder)), (poses, read_poses(folder))):
        for name in rows.dtype.names:
            np.testing.assert_array_equal(chunk[name].ravel(), rows[name], name)
    share = json.loads((folder / "summary.json").read_text())["share"]
    assert f"{share:.2%}" in cca.write_report(folder).read_text("utf-8")


def test_a_run_bag_gives_every_sample_and_the_true_flight(tmp_path):
    settings = cca.load_settings("rtk")
    scene = cca.recorded_scene([STORED / "bag"], settings)
    samples = [sample for _, sample in scene.samples(1)]
    assert sum(sample.attitude_variance is not None for sample in samples) == 29
    assert sum(sample.velocity is not None for sample in samples) == 3
    cca.run(scene, settings, tmp_path)
    again, stored = table(tmp_path / "links.csv"), table(STORED / "run/links.csv")
    for name in ("time_s", "distance_m", "rx_true_azimuth_rad", "tx_true_polar_rad"):
        assert again[name] == pytest.approx(stored[name], abs=1e-6)


def test_a_radios_beam_table_is_still_the_one_that_its_indices_name(tmp_path):
    words = "codebook --role follower --beams 8 --set array.phase_bits=4 --set follower.rows=4"
    assert main([*words.split(), "--weights", "--out", str(tmp_path / "table.npz")]) == 0
    assert main([*words.split(), "--out", str(tmp_path / "table.csv")]) == 0
    stored, again = np.load(STORED / "beam_table.npz"), np.load(tmp_path / "table.npz")
    for name in set(stored) - {"settings", "role"}:
        np.testing.assert_allclose(again[name], stored[name], atol=1e-12, err_msg=name)
    assert cca.Settings().updated(json.loads(str(stored["settings"]))).follower.rows == 4
    lines = table(STORED / "beam_table.csv")
    for name in lines.dtype.names:
        assert table(tmp_path / "table.csv")[name] == pytest.approx(lines[name], abs=1e-12)


def decode(name, signed):
    key = {"control.key_file": str(STORED / "swarm.key")} if signed else {}
    codec = PacketCodec(cca.load_settings(overrides=key))
    return codec.decode((STORED / f"{name}.packet").read_bytes(), 1700000000.15)


@pytest.mark.parametrize("kind", ["signed", "unsigned"])
def test_packets_give_every_field(kind):
    packet = decode(f"state_{kind}", kind == "signed")
    assert (packet.sender, packet.frame, packet.degraded, packet.epoch) == (7, 1, True, 2)
    assert packet.echo == pytest.approx((0, 0.024))
    state = packet.motion
    assert state.time == pytest.approx(1700000000.125, abs=1e-6)
    assert state.position == pytest.approx([4278000.25, 642000.5, -4671000.75], abs=1e-6)
    assert state.velocity == pytest.approx([12.5, -3.0, 0.42])
    assert state.acceleration == pytest.approx([1.2, -0.4, 9.8])
    assert np.sqrt(state.position_variance) == pytest.approx([0.002, 0.016, 0.128])
    poses = [[1, 2, 3, 0.1, 0.2, 0.3], [1.25, 2.5, 2.75, 0.105, 0.19, 0.3]]
    poses += [[1.5, 3, 2.5, 0.11, 0.18, 0.301]]
    history = decode(f"history_{kind}", kind == "signed").motion
    assert history.poses == pytest.approx(np.array(poses))


def test_a_key_still_refuses_an_unsigned_packet():
    with pytest.raises(RefusedPacketError, match="not signed"):
        decode("state_unsigned", signed=True)
