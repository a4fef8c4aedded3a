"""Keeps a run's DDS traffic on this computer, and apart from that of other runs."""

from __future__ import annotations

import contextlib
import logging
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.ros.common.loopback import LOOPBACK_ONLY

_DOMAINS = range(40, 102)
"""Clear of the low ids that people choose, and of Linux's ephemeral ports."""
_LAST_VALID = 232
_FIRST_PORT = 22119
"""A domain is held by binding this TCP port plus its id, as ROS's domain_coordinator does."""
_MOST_NODES, _TOOLS = 110, 10
"""A domain has ports for 120 processes on one computer: a run's nodes, and the user's tools."""
_FAST_DDS, _CYCLONE = "rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"
_CONFINABLE = (_FAST_DDS, _CYCLONE, "rmw_fastrtps_dynamic_cpp")

# Fast DDS's own localhost mode listens on every interface, and finds only 32 processes.
_FAST_DDS_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>{peers}</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="loopback" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
      </builtin>
    </rtps>
  </participant>
  {writer}
</profiles>
"""
# The usual heartbeat would hold a lockstep run up for 3 s after a dropped datagram.
_WRITER = """<data_writer profile_name="prompt" is_default_profile="true">
    <times><{tag}><sec>0</sec><nanosec>250000000</nanosec></{tag}></times>
  </data_writer>"""
# By the package's name, which changed with version 3: the heartbeat's tag, and the variable that
# names a profile. One unknown tag voids a whole profile, and the other's variable is warned of.
_FAST_DDS_VERSIONS = {
    "fastrtps": ("heartbeatPeriod", "FASTRTPS_DEFAULT_PROFILES_FILE"),
    "fastdds": ("heartbeat_period", "FASTDDS_DEFAULT_PROFILES_FILE"),
}

# Cyclone's own localhost mode finds 10 processes, or 33 from Iron on. It will not start with a
# configuration that it cannot read.
_CYCLONE_CONFIG = (
    "<CycloneDDS><Domain><General>"
    '<Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>{last}</MaxAutoParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers></Discovery></Domain></CycloneDDS>'
)

# Whatever else could name another host, or add transports to the configuration's.
_NOTHING_ELSE = {
    "FASTDDS_ENVIRONMENT_FILE": "",
    "ROS2_EASY_MODE": "",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    "ROS_DISCOVERY_SERVER": "",
    "ROS_LOCALHOST_ONLY": "",
    "ROS_STATIC_PEERS": "",
    "SKIP_DEFAULT_XML_FILE": "1",
}


@contextlib.contextmanager
def private_domain(scratch: Path, nodes: int) -> Iterator[dict[str, str]]:
    """Hold a domain that no other run has, and yield the environment that uses it on loopback.

    It is the one in ``ROS_DOMAIN_ID`` if that is set and free.
    """
    if nodes > _MOST_NODES:
        raise InputError(
            f"the run needs {nodes} nodes, and one computer's DDS domain takes {_MOST_NODES}; "
            "cca-beam runs larger swarms in process"
        )
    wanted = os.environ.get("ROS_DOMAIN_ID", "")
    first = [int(wanted)] if wanted.isdecimal() and int(wanted) <= _LAST_VALID else []
    for domain in [*first, *_DOMAINS]:
        with socket.socket() as claim:
            try:
                claim.bind(("127.0.0.1", _FIRST_PORT + domain))
            except OSError:
                continue
            yield {"ROS_DOMAIN_ID": str(domain), **_loopback(scratch, nodes)}
            return
    raise OSError(f"DDS domains {_DOMAINS[0]} to {_DOMAINS[-1]} are all held by other runs")


def _loopback(scratch: Path, nodes: int) -> dict[str, str]:
    middleware, processes = _middleware(), nodes + _TOOLS
    environment = _NOTHING_ELSE | {"RMW_IMPLEMENTATION": middleware}
    if middleware == _CYCLONE:
        return environment | {"CYCLONEDDS_URI": _CYCLONE_CONFIG.format(last=processes - 1)}
    profile = scratch / "fastdds.xml"
    found = [version for name, version in _FAST_DDS_VERSIONS.items() if _is_installed(name)]
    # Where the version is not plain, the profile has only what all versions read.
    tag, only = found[0] if len(found) == 1 else ("", "")
    writer = _WRITER.format(tag=tag) if tag else ""
    profile.write_text(_FAST_DDS_PROFILE.format(peers=processes, writer=writer))
    for _, variable in _FAST_DDS_VERSIONS.values():
        environment[variable] = str(profile) if only in ("", variable) else ""
    # Fast DDS goes on without a profile that it cannot read. It then has only shared memory, and
    # should that fail too, each node stops as soon as it sees its sockets.
    return environment | {"FASTDDS_BUILTIN_TRANSPORTS": "SHM", LOOPBACK_ONLY: "1"}


def _middleware() -> str:
    """Return the user's middleware if it can be kept on loopback, or else one that can."""
    wanted = os.environ.get("RMW_IMPLEMENTATION", "")
    installed = [name for name in _CONFINABLE if _is_installed(name)]
    if wanted in installed or (wanted in _CONFINABLE and not installed):
        return wanted
    if not wanted:
        return (installed or [_FAST_DDS])[0]
    why = "is not installed" if wanted in _CONFINABLE else "cannot be kept on this computer"
    if "zenoh" in wanted:
        why = "needs a router, which may lead to other computers"
    problem = f"RMW_IMPLEMENTATION is {wanted}, which {why}"
    if not installed:
        raise InputError(f"{problem}; a simulated run needs {_FAST_DDS} or {_CYCLONE}")
    logging.getLogger(__name__).warning("%s; this run uses %s", problem, installed[0])
    return installed[0]


def _is_installed(package: str) -> bool:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return any(Path(prefix, "share", package).is_dir() for prefix in prefixes)
