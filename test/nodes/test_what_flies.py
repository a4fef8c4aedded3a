"""The modules that real nodes have loaded after a flight."""

import re

import pytest
from swarms import Swarm, Uav

from cca_beam_tracking.ros.common.names import STAGES

pytestmark = pytest.mark.ros

DESK = "logs|simulation|evaluation|studies|report|cli|ros.sim|ros.launch|nodes.evaluator"
DESK_LIBRARIES = {"plotly", "pymavlink", "pyulog", "rosbags", "tqdm"}


def test_a_node_in_flight_loads_nothing_from_the_desk(tmp_path):
    with Swarm(tmp_path) as swarm:
        uavs = Uav(0, [1], (0, 0, 30)), Uav(1, [0], (100, 20, 40))
        # Python then names each module on stderr as it loads it.
        swarm.add_computer(*uavs, prefix=("env", "PYTHONVERBOSE=1"))
        swarm.take_off()
    loaded = set(re.findall(r"import '([\w.]+)' #", swarm.output))
    assert {f"cca_beam_tracking.nodes.{stage}" for stage in STAGES} <= loaded
    assert "cca_beam_tracking.ros.onboard.host" in loaded
    assert not [name for name in loaded if re.match(rf"cca_beam_tracking\.({DESK})\b", name)]
    assert not loaded & DESK_LIBRARIES
