"""Keeps a run's DDS traffic on this computer, and apart from that of other runs."""

from __future__ import annotations

import contextlib
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from cca_beam_tracking.common.errors import InputError

_DOMAINS = range(40, 102)
"""Clear of the low ids that people choose, and of Linux's ephemeral ports."""
_LAST_VALID = 232
_FIRST_PORT = 22119
"""A domain is held by binding this TCP port plus its id, as ROS's domain_coordinator does."""
_MOST_NODES, _TOOLS = 110, 10
"""A domain has ports for 120 processes on one computer: a run's nodes, and the user's tools."""
_FAST_DDS = "rmw_fastrtps_cpp"

# Fast DDS's own localhost mode listens on every interface, and finds only 32 processes.
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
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
# The usual heartbeat would hold a lockstep run up for 3 s after a dropped datagram. Fast DDS 3,
# from Kilted on, has other names for these tags.
_FAST_DDS_2_WRITER = """<data_writer profile_name="prompt" is_default_profile="true">
    <times><heartbeatPeriod><sec>0</sec><nanosec>250000000</nanosec></heartbeatPeriod></times>
  </data_writer>"""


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
    no_other_hosts = {"ROS_DISCOVERY_SERVER": "", "ROS_STATIC_PEERS": ""}
    # The wheels, which are Jazzy, set no ROS_DISTRO.
    distribution = os.environ.get("ROS_DISTRO", "jazzy")
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    if os.environ.get("RMW_IMPLEMENTATION", "") in ("", _FAST_DDS) and any(
        Path(prefix, "share", _FAST_DDS).is_dir() for prefix in prefixes
    ):
        profile = scratch / "fastdds.xml"
        writer = _FAST_DDS_2_WRITER if distribution in ("humble", "iron", "jazzy") else ""
        profile.write_text(_PROFILE.format(peers=nodes + _TOOLS, writer=writer))
        return no_other_hosts | {
            "RMW_IMPLEMENTATION": _FAST_DDS,
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(profile),
            "FASTDDS_DEFAULT_PROFILES_FILE": str(profile),
            # Either of these would add transports to the profile's.
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
            "ROS_LOCALHOST_ONLY": "",
        }
    if distribution == "humble":
        return no_other_hosts | {"ROS_LOCALHOST_ONLY": "1"}
    return no_other_hosts | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
