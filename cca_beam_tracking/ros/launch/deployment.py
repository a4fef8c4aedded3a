"""One UAV's nodes in flight, from the launch arguments."""

from __future__ import annotations

from collections.abc import Mapping

from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.exchange.packets import read_key
from cca_beam_tracking.ros.common.names import executables, namespace
from cca_beam_tracking.ros.launch.arguments import COMPOSED_ARGUMENT, read_arguments
from cca_beam_tracking.ros.launch.graph import Process, setting_parameters
from cca_beam_tracking.ros.onboard import udp
from cca_beam_tracking.ros.onboard.identity import Identity, read_identity
from cca_beam_tracking.ros.onboard.sites import site_sample
from cca_beam_tracking.ros.onboard.source import check_source
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.settings.declaration import Declaration

_SOURCES = "px4, mavros, ardupilot, mavlink, imu_navsat, odometry, pose or tf"
ONBOARD_ARGUMENTS = {
    "role": Declaration("", "leader or follower."),
    "id": Declaration("", "This UAV's id, from 0 to 255. Its nodes run in /uavID."),
    "peers": Declaration("", "The followers' ids, with commas between; or the leader's."),
    "source": Declaration("", f"{_SOURCES}; the config's if empty."),
    "config": Declaration("default", "A preset such as default or px4, or a YAML file."),
    "use_sim_time": Declaration(False, "Follow /clock, as under a played bag."),
    "composed": COMPOSED_ARGUMENT,
}


def onboard_processes(given: Mapping[str, str]) -> list[Process]:
    """Return the nodes to start. Whatever one of them would refuse is refused here, once."""
    values, overrides = read_arguments(given, ONBOARD_ARGUMENTS)
    if values["source"]:
        overrides["source.kind"] = str(values["source"])
    settings = load_settings(str(values["config"]), overrides)
    identity = read_identity(settings, values["id"], values["role"], values["peers"])
    _check(settings, identity, sim_time=bool(values["use_sim_time"]))
    parameters = setting_parameters(settings) | {
        "mode": "onboard",
        "uav": identity.uav,
        "role": identity.role.value,
        "peers": identity.peers,
        "use_sim_time": values["use_sim_time"],
    }
    names = executables(bool(values["composed"]))
    return [Process(name, namespace(identity.uav), parameters) for name in names]


def _check(settings: Settings, identity: Identity, *, sim_time: bool) -> None:
    sites = settings.onboard.site_points
    for site in sites:
        site_sample(settings, site)
    if identity.uav not in sites:
        if settings.source.kind == "auto":
            raise InputError(f"argument source is needed: {_SOURCES}")
        check_source(settings.source, sim_time=sim_time)
    read_key(settings.control.key_file)
    BeamPlanner(settings, identity.role)
    if address := settings.onboard.listen_address:
        udp.listening(address).close()
