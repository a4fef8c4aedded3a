"""A leader and two followers on hosts of their own: network namespaces, joined by a bridge."""

import os
import shutil
import socket
import subprocess

import pytest
from swarms import BEARING, COASTING, HALF_A_SECOND, LOST, TRACKING, Swarm, trio

pytestmark = [pytest.mark.ros, pytest.mark.faults]

PORT = 14660
# Nothing leads out of the namespaces, so DDS may discover in its usual way, by multicast.
ANY_HOST = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "",
    "ROS_DISCOVERY_SERVER": "",
    "ROS_STATIC_PEERS": "",
    # Real hosts share no memory.
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}


def address(uav):
    return f"192.0.2.{uav + 1}"


def command(line, **options):
    return subprocess.run(line.split(), check=True, capture_output=True, text=True, **options)


class Network:
    """Three hosts and a switch. They are deleted when the swarm ends."""

    def __init__(self, swarm):
        if not all(map(shutil.which, ("ip", "nft"))):
            pytest.skip("the drill needs ip and nft")
        *self.hosts, switch = (f"cca{os.getpid()}-{name}" for name in (0, 1, 2, "switch"))
        try:
            for name in (switch, *self.hosts):
                command(f"ip netns add {name}")
                swarm.callback(command, f"ip netns delete {name}")
            command(f"ip -n {switch} link add hub up type bridge mcast_snooping 0")
            self.drop(0, "ip saddr 192.0.2.255")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"no privilege for network namespaces and nftables: {error.stderr}")
        for uav, host in enumerate(self.hosts):
            command(f"ip -n {switch} link add port{uav} type veth peer name radio netns {host}")
            command(f"ip -n {switch} link set port{uav} up master hub")
            command(f"ip -n {host} address add {address(uav)}/24 dev radio")
            command(f"ip -n {host} link set radio up")
            command(f"ip -n {host} link set lo up")
            command(f"ip -n {host} route add 224.0.0.0/4 dev radio")

    def drop(self, uav, condition):
        """Have a host drop what reaches it over the radio under this condition, and no more."""
        rules = f"""flush ruleset
            table ip radio {{ chain input {{
                type filter hook input priority 0; iifname radio {condition} counter drop;
            }}; }}"""
        command(f"ip netns exec {self.hosts[uav]} nft -f -", input=rules)

    def dropped(self, uav):
        """Return how many packets that rule has dropped."""
        words = command(f"ip netns exec {self.hosts[uav]} nft list ruleset").stdout.split()
        return int(words[words.index("packets") + 1])

    def heal(self):
        for host in self.hosts:
            command(f"ip netns exec {host} nft flush ruleset")


@pytest.mark.parametrize("link", ["topic", "udp"])
def test_links_hold_through_loss_and_come_back_after_a_partition(
    tmp_path, monkeypatch, link, record_property
):
    # A launcher tries its host's address first, and this process is on none of the hosts.
    monkeypatch.setattr("cca_beam_tracking.ros.onboard.udp.listening", lambda _: socket.socket())
    with Swarm(tmp_path) as swarm:
        network = Network(swarm)
        leader, follower, other = uavs = trio(onboard__link=link)
        for uav in uavs:
            if link == "udp":
                uav.arguments["onboard.listen"] = f"{address(uav.id)}:{PORT}"
                uav.arguments["onboard.send_to"] = ",".join(
                    f"{address(peer)}:{PORT}" for peer in uav.peers
                )
            domain = {"ROS_DOMAIN_ID": str(uav.id if link == "udp" else 0)}
            on_host = ["ip", "netns", "exec", network.hosts[uav.id]]
            swarm.add_computer(uav, prefix=on_host, environment=ANY_HOST | domain)
        swarm.take_off()

        for uav in uavs:
            network.drop(uav.id, "numgen random mod 10 < 3")
        slots = swarm.fly(500)
        assert all(network.dropped(uav.id) for uav in uavs)
        ends = [(uav, peer) for uav in uavs for peer in uav.peers]
        links = [one for end in ends for one in swarm.links(*end, slots).values()]
        served = sum(one["rows"] > 0 for one in links) / len(links)
        error = max(swarm.error(*end, slots, BEARING) for end in ends)
        assert served > 0.9
        assert error < 1

        network.heal()
        swarm.fly(50)
        swarm.fly_until(swarm.all_tracking, 500)
        network.drop(1, "ip saddr 192.0.2.0/24")
        for uav in (0, 2):
            network.drop(uav, f"ip saddr {address(1)}")
        slots = swarm.fly(300)
        assert swarm.states(leader, 1, slots) == [TRACKING, COASTING, LOST]
        assert swarm.states(follower, 0, slots) == [TRACKING, COASTING, LOST]
        assert swarm.states(leader, 2, slots) == swarm.states(other, 0, slots) == [TRACKING]

        network.heal()
        # DDS forgets a silent host after 20 s on the wall clock, and then has to find it again.
        back = swarm.fly_until(swarm.all_tracking, HALF_A_SECOND if link == "udp" else 10_000)
        record_property("figures", {"served": served, "degrees": error, "slots": back})
        assert "Traceback" not in swarm.output
