"""The onboard launch file, its arguments, and the systemd unit that starts it."""

import re
import socket
from pathlib import Path

import pytest

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.ros.common.names import STAGES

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
