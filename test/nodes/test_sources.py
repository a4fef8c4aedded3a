"""Each live source over DDS, with its own types, QoS and frames, aiming at a ground site."""

import importlib.util
from functools import partial

import autopilots
import pytest
from autopilots import FIELD, GEOID, LATCHED, SENSOR
from swarms import ACQUIRING, BEARING, LOST, START, TRACKING, Swarm, Uav

pytestmark = pytest.mark.ros

SITE = (60.0, -80.0, 2.0)
SITE_ON_EARTH = "{},{},{}".format(*autopilots.standing(SITE, 0).geodetic)
ORIGIN = "{},{},{}".format(*FIELD)
SHARED = {"onboard__sites": "0={},{},{}".format(*SITE)}
WITH_GEOID = {"source__geoid_height": GEOID}
# Each case's messages, and its launch arguments.
CASES = {
    "pose": (partial(autopilots.pose, qos=LATCHED), {"config": "pose", **SHARED}),
    "unstamped": (lambda at, state, _: autopilots.pose(at, state, 0), {"config": "pose", **SHARED}),
    "odometry": (autopilots.odometry, {"config": "odometry", "source__origin": ORIGIN}),
    "imu_navsat": (
        partial(autopilots.imu_navsat, qos=("BEST_EFFORT", "TRANSIENT_LOCAL")),
        {"config": "default", "source": "imu_navsat"},
    ),
    "mavros": (autopilots.mavros, {}),
    "ardupilot": (autopilots.ardupilot, {"config": "ardupilot", **WITH_GEOID}),
    "no_geoid": (autopilots.ardupilot, {"config": "ardupilot"}),
    "no_origin": (autopilots.odometry, {"config": "odometry"}),
    "silent": (
        lambda at, *_: [(f"{at}/imu/data", "sensor_msgs/Imu", SENSOR, None)],
        {"config": "default", "source": "imu_navsat"},
    ),
}
if autopilots.HAS_GEOGRAPHIC_MSGS:
    CASES["mavros_local"] = (autopilots.mavros_local, {})
    CASES["geopose"] = (partial(autopilots.ardupilot, geopose=True), CASES["ardupilot"][1])
if importlib.util.find_spec("px4_msgs"):
    from px4_msgs.msg import VehicleLocalPosition

    version = getattr(VehicleLocalPosition, "MESSAGE_VERSION", 0)
    for name, suffix in (("px4", f"_v{version}" * bool(version)), ("px4_bare", ""), ("v9", "_v9")):
        CASES[name] = (partial(autopilots.px4, suffix=suffix), {"config": "px4", **WITH_GEOID})
IDS = {name: index for index, name in enumerate(CASES, 1)}


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """All cases on one computer. A site sends nothing, so they need no predictor."""
    site = Uav(0, [IDS["mavros"]], SITE, lambda *_: [], onboard__sites=f"0={SITE_ON_EARTH}")
    site.flight = partial(autopilots.standing, SITE)
    uavs = [site]
    for name, (source, arguments) in CASES.items():
        arguments = {"onboard__sites": f"0={SITE_ON_EARTH}", **arguments}
        if arguments.get("config") in ("pose", "odometry"):
            arguments["source__topic"] = arguments["config"][:4]
        uav = Uav(IDS[name], [0], (0, 0, 30), source, ("msi_publisher", "codeword_selector"))
        uav.arguments |= {key.replace("__", "."): str(value) for key, value in arguments.items()}
        uavs.append(uav)
    with Swarm(tmp_path_factory.mktemp("sources")) as swarm:
        swarm.add_computer(*uavs)
        swarm.start()
        swarm.said(site, "msi_publisher", "/clock: silent", "--clock")
        swarm.jump_to(START)
        swarm.fly(100)
        yield swarm, swarm.fly(50)


def case(flown, name):
    if name not in IDS:
        pytest.skip("px4_msgs or geographic_msgs is not installed")
    swarm, slots = flown
    return swarm, swarm.uavs[IDS[name]], slots


@pytest.mark.parametrize(
    "name",
    [
        *("pose", "unstamped", "odometry", "imu_navsat", "mavros", "mavros_local"),
        *("ardupilot", "geopose", "px4", "px4_bare"),
    ],
)
def test_the_beam_points_at_the_site(flown, name, record_property):
    swarm, uav, slots = case(flown, name)
    assert swarm.states(uav, 0, slots) == [TRACKING]
    bearing = swarm.error(uav, 0, slots, BEARING)
    record_property("degrees", (bearing, swarm.error(uav, 0, slots)))
    # A stamp of 0 costs up to one tick of the clock, in which the body turns by 0.6°.
    slack = 0.6 * (name == "unstamped")
    assert bearing < 0.1 + slack
    assert swarm.error(uav, 0, slots) < 1.0 + slack


def test_a_site_points_at_the_aircraft(flown):
    swarm, uav, slots = case(flown, "mavros")
    assert swarm.states(swarm.uavs[0], uav.id, slots) == [TRACKING]
    assert swarm.error(swarm.uavs[0], uav.id, slots, BEARING) < 0.1


@pytest.mark.parametrize(
    ("name", "state", "stage", "words"),
    [
        ("silent", ACQUIRING, "msi_publisher", "/gps/fix: silent (nothing publishes it"),
        ("silent", ACQUIRING, "msi_publisher", "/imu/data: silent (its publisher sends nothing"),
        ("no_origin", ACQUIRING, "msi_publisher", "/odom: its local position has no origin"),
        ("no_geoid", LOST, "codeword_selector", "set source.geoid_height on this UAV"),
        ("unstamped", TRACKING, "msi_publisher", "/pose: its stamps are 0, so receive time is"),
        ("v9", ACQUIRING, "msi_publisher", "vehicle_local_position_v9: px4_msgs does not match"),
    ],
)
def test_a_fault_is_named_on_diagnostics_and_in_the_log(flown, name, state, stage, words):
    swarm, uav, slots = case(flown, name)
    assert swarm.states(uav, 0, slots) == [state]
    swarm.said(uav, stage, words)
    assert words in swarm.output


def test_a_healthy_uav_reports_nothing(flown):
    swarm, uav, _ = case(flown, "odometry")
    swarm.fly(200)
    swarm.said(uav, "msi_publisher", "OK")
    swarm.said(uav, "codeword_selector", "OK")
    assert "Traceback" not in swarm.output
