"""The onboard launch file, its arguments, and the systemd unit that starts it."""

import os
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import psutil
import pytest
from graph_runs import PATIENCE, is_alive, wait_for

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.ros.common.names import STAGES
from cca_beam_tracking.ros.launch.domain import private_domain

pytestmark = pytest.mark.ros

UNIT = Path(__file__).parents[2] / "examples" / "cca-beam.service"
FOLLOWER = {"role": "follower", "id": "1", "peers": "0", "config": "mavros"}
UDP = {"onboard.link": "udp", "onboard.send_to": "127.0.0.1:14660"}


def processes(changes):
    from cca_beam_tracking.ros.launch.deployment import onboard_processes

    return onboard_processes(FOLLOWER | changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"role": ""}, "role, id and peers are all needed"),
        ({"role": "folower"}, "follower"),
        ({"id": "256"}, "255"),
        ({"peers": "0,2"}, "a follower has one"),
        ({"role": "leader", "peers": "1,2"}, "not this UAV's own id"),
        ({"config": "default"}, "source is needed"),
        ({"source.namespace": "/a b"}, "not a valid topic name"),
        ({"control.key_file": "missing.key"}, "missing.key"),
        ({"onboard.sites": "0=95,8,500"}, "not a latitude"),
        ({"onboard.sites": "47,8,500"}, "is not like 0="),
        ({"onboard.listen": "127.0.0.1:14660"}, "need onboard.link: udp"),
        (UDP, "set onboard.listen"),
        (UDP | {"onboard.listen": "localhost:14660"}, "not a numeric address"),
    ],
)
def test_a_mistake_is_refused_before_any_node_starts(changes, cause):
    with pytest.raises(InputError, match=cause):
        processes(changes)


def test_a_port_in_use_is_refused():
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot listen"):
            processes(UDP | {"onboard.listen": "{}:{}".format(*taken.getsockname())})


def test_the_units_arguments_start_three_nodes():
    words = re.search(r'ARGUMENTS=(.*)"', UNIT.read_text())[1].split()
    given = dict(word.split(":=") for word in words) | {"config": "mavros"}
    assert [process.name for process in processes(given)] == [f"/uav1/{name}" for name in STAGES]


def test_the_unit_is_safe_from_a_logout():
    text = UNIT.read_text()
    user = re.search(r"(?m)^User=(.*)", text)[1]
    assert re.search(rf"useradd --system .*{user}\n", text)
    assert re.search(r"(?m)^Environment=FASTDDS_BUILTIN_TRANSPORTS=UDPv4$", text)


@pytest.mark.faults
@pytest.mark.skipif(not shutil.which("ros2"), reason="the ROS 2 wheels have no `ros2` command")
def test_ros2_launch_respawns_each_node_and_leaves_none(tmp_path):
    words = ["ros2", "launch", "cca_beam_tracking", "onboard.launch.py"]
    words += [f"{name}:={value}" for name, value in FOLLOWER.items()]
    log = tmp_path / "log"
    with private_domain(tmp_path, 3) as environment, log.open("w") as output:
        launcher = psutil.Popen(
            words,
            env=os.environ | environment | {"ROS_LOG_DIR": str(tmp_path)},
            cwd=tmp_path,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            for life in (1, 2):
                for complaint in ("/mavros/imu/data: silent", "/uav0/packets: silent"):
                    wait_for(lambda text=complaint, n=life: log.read_text().count(text) >= n)
                nodes = launcher.children()
                assert len(nodes) == len(STAGES)
                for node in nodes if life == 1 else ():
                    node.kill()
        finally:
            os.killpg(launcher.pid, signal.SIGINT)
        assert launcher.wait(PATIENCE) == 0
    assert not any(map(is_alive, nodes))
    assert "Traceback" not in log.read_text()
