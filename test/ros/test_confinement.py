"""A simulated run's nodes, in a network namespace whose one outward interface counts packets."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from graph_runs import PATIENCE

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.ros.launch.domain import private_domain

# Both ends of the cable are in the namespace, so nothing leaves it.
HOST = """
set -e
echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true
ip link add out type veth peer name far
ip address add 192.0.2.1/24 dev out
for link in lo out far; do ip link set $link up; done
ip route add default dev out
status=0
"$@" || status=$?
awk '$1 == "out:" {print $11}' /proc/net/dev
exit $status
"""
NODE = """
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.process import run_node

def brief():
    node = SettingsNode("brief")
    node.create_timer(0.3, node.stop)
    return node

raise SystemExit(run_node(brief))
"""
OPEN_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors><transport_descriptor>
    <transport_id>open</transport_id><type>UDPv4</type>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="open" is_default_profile="true">
    <rtps><userTransports><transport_id>open</transport_id></userTransports></rtps>
  </participant>
</profiles>"""


@pytest.fixture
def on_host(tmp_path):
    """Runs a command there, and returns its status, the packets sent outward, and all it said."""
    isolated = ["unshare", "--map-root-user", "--net", "sh", "-c", HOST, "host"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("the test needs ip, and the privilege to make a network namespace")

    def run(environment, words=(sys.executable, "-c", NODE)):
        done = subprocess.run(
            [*isolated, *words],
            env=os.environ | environment | {"ROS_LOG_DIR": str(tmp_path)},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        *said, sent = done.stdout.splitlines()
        return done.returncode, int(sent), "\n".join(said) + done.stderr

    return run


def spoil_profile(folder):
    profile = folder / "fastdds.xml"
    if not profile.exists():
        pytest.skip("the middleware is not Fast DDS")
    profile.write_text(profile.read_text().replace("transport_id", "tag_of_a_later_version"))


@pytest.mark.ros
@pytest.mark.parametrize("distribution", ["", "rolling"])
def test_nothing_leaves_whatever_the_user_has_set(on_host, tmp_path, monkeypatch, distribution):
    for name in ("FASTRTPS", "FASTDDS"):
        profile = tmp_path / f"DEFAULT_{name}_PROFILES.xml"
        profile.write_text(OPEN_PROFILE)
        monkeypatch.setenv(f"{name}_DEFAULT_PROFILES_FILE", str(profile))
    (tmp_path / "servers.json").write_text('{"ROS_DISCOVERY_SERVER": "192.0.2.2"}')
    users = {
        "FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA",
        "FASTDDS_ENVIRONMENT_FILE": str(tmp_path / "servers.json"),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_DISTRO": distribution,
    }
    users |= dict.fromkeys(
        ("ROS_DISCOVERY_SERVER", "ROS_STATIC_PEERS", "ROS2_EASY_MODE"), "192.0.2.2"
    )
    for name, value in users.items():
        monkeypatch.setenv(name, value)
    with private_domain(tmp_path, 1) as environment:
        assert on_host(environment) == (0, 0, "")


@pytest.mark.ros
def test_nothing_leaves_when_the_profile_cannot_be_read(on_host, tmp_path):
    with private_domain(tmp_path, 1) as environment:
        spoil_profile(tmp_path)
        assert on_host(environment)[:2] == (0, 0)


@pytest.mark.ros
def test_a_node_stops_if_its_middleware_obeys_nothing(on_host, tmp_path):
    with private_domain(tmp_path, 1) as environment:
        spoil_profile(tmp_path)
        status, sent, said = on_host(environment | {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"})
    assert status == 1
    assert "could reach other computers" in said
    assert sent > 0  # So the other tests would have seen a leak.


def installed(folder, monkeypatch, wanted, *packages):
    for package in packages:
        (folder / "share" / package).mkdir(parents=True)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(folder))
    monkeypatch.setenv("RMW_IMPLEMENTATION", wanted)


@pytest.mark.skipif(not shutil.which("ddsperf"), reason="Cyclone DDS's ddsperf is not installed")
def test_cyclone_finds_more_than_ten_processes_and_none_leaves(on_host, tmp_path, monkeypatch):
    installed(tmp_path, monkeypatch, "", "rmw_cyclonedds_cpp")
    # Each fails unless it has met the twelve others.
    one = "ddsperf -D 3 -Q minmatch:12 -Q maxwait:20 pong >/dev/null || exit 1"
    words = ["sh", "-c", f"seq 13 | xargs -P 13 -I _ sh -c '{one}'"]
    with private_domain(tmp_path, 13) as environment:
        assert on_host(environment, words) == (0, 0, "")


def test_zenoh_gives_way_to_fast_dds_with_one_message(tmp_path, monkeypatch, caplog):
    installed(tmp_path, monkeypatch, "rmw_zenoh_cpp", "rmw_zenoh_cpp", "rmw_fastrtps_cpp")
    with private_domain(tmp_path, 7) as environment:
        assert environment["RMW_IMPLEMENTATION"] == "rmw_fastrtps_cpp"
    (message,) = caplog.messages
    assert "needs a router" in message


@pytest.mark.parametrize("middleware", ["rmw_zenoh_cpp", "rmw_connextdds"])
def test_a_middleware_that_cannot_be_confined_is_refused(tmp_path, monkeypatch, middleware):
    installed(tmp_path, monkeypatch, middleware, middleware)
    with pytest.raises(InputError, match=middleware), private_domain(tmp_path, 7):
        pass


def test_fast_dds_3_is_not_given_the_variable_that_it_warns_of(tmp_path, monkeypatch):
    installed(tmp_path, monkeypatch, "", "rmw_fastrtps_cpp", "fastdds")
    with private_domain(tmp_path, 7) as environment:
        assert not environment["FASTRTPS_DEFAULT_PROFILES_FILE"]
        profile = Path(environment["FASTDDS_DEFAULT_PROFILES_FILE"]).read_text()
    assert "heartbeatPeriod" not in profile
