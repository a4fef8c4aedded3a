"""A recorded run's bag."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import ros_messages as ros
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.bags.run_reader import open_run
from cca_beam_tracking.logs.bags.run_writer import RunRecorder
from cca_beam_tracking.logs.formats import open_log
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation import loop
from cca_beam_tracking.simulation.recorded import recorded_scene
from cca_beam_tracking.simulation.synthetic import synthetic_scene

NOISY = {
    "sim.duration": 1.5,
    "sensors.position_noise": (0.5, 0.5, 1),
    "sensors.position_rate": 7,
    "sensors.position_delay": 0.11,
    "sensors.attitude_noise": (0.003, 0.003, 0.01),
}


def record(folder, scene, settings, slots=None):
    with RunRecorder(folder, scene, settings) as bag:
        for slot in scene.slots[:slots]:
            bag.add_slot(slot)
    return folder


class OddScene:
    """Starts at any time, with a reset, an acceleration and a slot without truth."""

    names = ("a", "b")

    def __init__(self, first_slot):
        self.slots = range(first_slot, first_slot + 5)

    def samples(self, uav):
        for slot in self.slots:
            time, vector = slot * 0.01, np.array((slot, uav, 0.1))
            yield time, MotionSample(time - 0.004, vector, velocity=-vector, position_reset=True)
            yield time, MotionSample(time - 0.004, attitude=np.eye(4)[uav], acceleration=vector)

    def truth(self, times):
        poses = np.arange(len(times) * 14.0).reshape(-1, 2, 7)
        poses[2, 1] = np.nan
        return poses[..., :3], poses[..., 3:]


def test_replay_gives_the_recorded_runs_result(tmp_path):
    settings = Settings().updated(NOISY)
    bag = record(tmp_path / "bag", synthetic_scene(settings), settings)
    flown = loop.run(synthetic_scene(settings), settings)
    replayed = loop.run(recorded_scene([bag], Settings()), Settings())
    for key in ("slots", "sum_se_bps_hz", "deep_fades", "bound_coverage", "control_bits_per_s"):
        assert replayed[key] == pytest.approx(flown[key], rel=1e-9)


@pytest.mark.parametrize("first_slot", [-300, 0, 170_000_000_001])
def test_every_field_comes_back(tmp_path, first_slot):
    scene = OddScene(first_slot)
    run = open_run(record(tmp_path / "bag", scene, Settings()), Settings())
    assert (run.names, run.slots) == (["a", "b"], scene.slots)
    times = np.array(scene.slots) * 0.01
    for _ in range(2):
        np.testing.assert_equal(run.truth(times), scene.truth(times))
    for (due, sample), (read_due, read) in zip(scene.samples(1), run.samples(1), strict=True):
        assert (read_due, read.time) == pytest.approx((due, sample.time), abs=1e-12, rel=0)
        np.testing.assert_equal(vars(read) | {"time": 0}, vars(sample) | {"time": 0})


def test_another_library_reads_it_by_its_own_definitions(tmp_path):
    scene = OddScene(100)
    definitions = {"demo/msg/Beam": "std_msgs/Header header\nuint8 rows # Comment.\n"}
    with RunRecorder(tmp_path / "bag", scene, Settings(), definitions) as bag:
        bag.add_slot(100)
        header = ros.message("std_msgs/msg/Header", ros.header(1))
        data = bytes(ros.types().serialize_cdr(header, header.__msgtype__)) + b"\7"
        bag.add_message("/uav0/beams", "demo/msg/Beam", 1.0, data)
    with next((tmp_path / "bag").glob("*.mcap")).open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        read = {c.topic: message for _, c, _, message in reader.iter_decoded_messages()}
    assert read["/uav0/beams"].rows == 7
    assert read["/uav1/pose"].pose.orientation.w == 13
    assert read["/uav1/sample/position"].point.x == 100
    assert read["/uav1/sample/attitude"].quaternion.y == 1
    assert read["/uav1/sample/position_reset"].stamp.nanosec == 996_000_000
    assert json.loads(read["/run"].data)["names"] == ["a", "b"]


def test_an_interrupted_run_is_whole_and_never_overwritten(tmp_path):
    bag = tmp_path / "bag"
    with pytest.raises(KeyboardInterrupt), RunRecorder(bag, OddScene(0), Settings()) as recorder:
        for slot in itertools.count():
            recorder.add_slot(slot)
            if slot == 2:
                raise KeyboardInterrupt
    run = open_run(bag, Settings())
    assert (run.slots, run.bag.warnings) == (range(3), [])
    with pytest.raises(InputError, match="exists already"):
        RunRecorder(bag, OddScene(0), Settings())


def test_other_settings_are_named_and_moved_flights_are_read_as_poses(tmp_path):
    bag = record(tmp_path / "bag", OddScene(0), Settings().updated({"control.loss": 0.3}))
    assert "control.loss=0.3" in open_run(bag, Settings()).bag.warnings[0]
    assert open_run(bag, Settings().updated({"replay.vehicles": "uav1,uav0"})) is None
    assert [vehicle.name for vehicle in open_log(bag, Settings()).vehicles()] == ["uav0", "uav1"]


def test_a_mount_error_and_the_first_releases_lead_are_named(tmp_path):
    askew = Settings().updated({"sensors.mount_error": 0.02})
    bag = record(tmp_path / "bag", OddScene(0), askew)
    assert "had sensors.mount_error=0.02" in open_run(bag, Settings()).bag.warnings[0]
    assert open_run(bag, askew).bag.warnings == []
    released = Path(__file__).parents[1] / "released/format_1/bag"
    for lead in (0, 1):
        said = open_run(released, Settings().updated({"timing.lead": lead})).bag.warnings
        assert ("timing.lead=0" in str(said)) == bool(lead)
