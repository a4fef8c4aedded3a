"""Onboard node processes, flown on a ``/clock`` that waits for them, and judged in slots."""

import collections
import contextlib
import functools
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import autopilots
import numpy as np
import psutil
from graph_runs import PATIENCE

from cca_beam_tracking.ros.common.names import LAUNCHER, STAGES
from cca_beam_tracking.ros.launch.domain import private_domain

ACQUIRING, TRACKING, COASTING, LOST = range(4)
SLOT = 10_000_000
"""[ns]"""
START = 170_000_000_000
"""The first slot: a time of UTC's size."""
STEP = 2
"""Slots from one tick of the clock to the next."""
HALF_A_SECOND = 50
BEARING = ("peer_azimuth", "peer_polar")
"""Where the peer is thought to be, rather than where the codeword points."""


class Uav:
    """An aircraft, or a site. Drills change its ``source``, ``flight`` and ``clock_offset``."""

    def __init__(self, uav, peers, centre, source=autopilots.mavros, stages=STAGES, **arguments):
        self.id, self.peers, self.source, self.stages = uav, peers, source, stages
        self.flight = functools.partial(autopilots.circling, np.array(centre, float))
        self.clock_offset = 0
        self.arguments = {
            "id": str(uav),
            "role": "follower" if uav else "leader",
            "peers": ",".join(map(str, peers)),
            "config": "mavros",
            "source.namespace": f"/fc{uav}",
            "use_sim_time": "true",
        } | {name.replace("__", "."): str(value) for name, value in arguments.items()}
        self.nodes = {}
        self.commands = []
        """Each command's slot, on the swarm's clock, and its links by peer."""

    @functools.cached_property
    def processes(self):
        """Its nodes, described once, as a launcher does."""
        from cca_beam_tracking.ros.launch.deployment import onboard_processes

        return onboard_processes(self.arguments)

    def state(self, slot):
        return self.flight((slot - START) * SLOT / 1e9)

    def messages(self, now, only_clock):
        """Return what its autopilot and clock publish at the swarm's time ``now`` [ns]."""
        stamp = now + self.clock_offset * SLOT if now else 0
        tick = {"clock": autopilots.time_fields(stamp)} if now else None
        clock = f"/clock{self.id}", "rosgraph_msgs/Clock", autopilots.SENSOR, tick
        if only_clock:
            return [clock]
        state = self.flight((now - START * SLOT) / 1e9)
        return [*self.source(f"/fc{self.id}", state, stamp), clock]

    def link(self, peer):
        return self.commands[-1][1][peer]


class Swarm(contextlib.ExitStack):
    """Computers, each with a DDS domain and some UAVs. Leaving it ends every process."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.uavs, self.diagnostics = folder, {}, {}
        self.reports = collections.Counter()
        self.now = 0
        self.after_step = lambda: None
        self._rigs, self._starters = {}, {}

    @property
    def slot(self):
        """The slot that the nodes work on now."""
        return (self.now + SLOT // 4) // SLOT + 1

    @property
    def output(self):
        return (self.folder / "log").read_text()

    def add_computer(self, *uavs, prefix=(), environment=None):
        """Its nodes keep to loopback, unless it has an ``environment`` of its own."""
        if environment is None:
            scratch = self.folder / f"computer{uavs[0].id}"
            scratch.mkdir()
            environment = self.enter_context(private_domain(scratch, 2 + 3 * len(uavs)))
        logs = {"ROS_LOG_DIR": str(self.folder), LAUNCHER: str(os.getpid())}
        start = functools.partial(self._spawn, prefix, os.environ | environment | logs)
        words = [sys.executable, Path(__file__).with_name("rig.py"), *(str(u.id) for u in uavs)]
        self._rigs[start(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)] = uavs
        for uav in uavs:
            self.uavs[uav.id], self._starters[uav.id] = uav, start

    def spawn(self, uav, words):
        """Start a process on a UAV's computer."""
        return self._starters[uav.id](words)

    def spawn_node(self, uav, process):
        """Start a node on a UAV's computer, and on its clock."""
        from cca_beam_tracking.ros.launch.runner import command_line

        return self.spawn(uav, [*command_line(process), "-r", f"/clock:=/clock{uav.id}"])

    def _spawn(self, prefix, environment, words, **options):
        with (self.folder / "log").open("a") as log:
            options = {"stdout": log, "stderr": log, "cwd": self.folder} | options
            process = psutil.Popen([*prefix, *words], env=environment, **options)
        self.callback(end, process)
        return process

    def start(self, *uavs, stages=None):
        """Start nodes as onboard.launch.py does. Time stands still until they have been heard."""
        self._exchange()
        ready = {}
        for uav in uavs or self.uavs.values():
            for process in uav.processes:
                if process.executable in (stages or uav.stages):
                    uav.nodes[process.executable] = self.spawn_node(uav, process)
                    # One report a second, and DDS repeats a missed announcement after 3 s.
                    ready[process.name] = self.reports[process.name] + 5
        self.wait(lambda: all(self.reports[name] >= count for name, count in ready.items()))

    def kill(self, uav, *stages):
        for stage in stages or list(uav.nodes):
            end(uav.nodes.pop(stage))

    def wait(self, condition):
        """Hold time until the condition holds."""
        deadline = time.monotonic() + PATIENCE / 5
        while not condition():
            assert time.monotonic() < deadline, f"{self.diagnostics}\n{self.output}"
            time.sleep(0.02)
            self._exchange(only_clocks=True)

    def said(self, uav, stage, *words):
        """Wait for a node's diagnostics to hold all these words, and return its counts."""
        name = f"/uav{uav.id}/{stage}"
        self.wait(lambda: all(word in self.diagnostics.get(name, [""])[0] for word in words))
        return self.diagnostics[name][1]

    def counts(self, uav, stage):
        """Return a node's counts as of now."""
        name = f"/uav{uav.id}/{stage}"
        before = self.reports[name]
        self.wait(lambda: self.reports[name] > before + 1)
        return collections.Counter(self.diagnostics[name][1])

    def tick(self, now, wait=True, only_clocks=False):
        """Publish the samples and the clocks for ``now`` [ns], and wait for the beams."""
        self.now = now
        paced = [u for u in self.uavs.values() if wait and {STAGES[0], STAGES[2]} <= set(u.nodes)]
        self._exchange(paced, only_clocks)
        self.wait(lambda: all(u.commands and u.commands[-1][0] == self.slot for u in paced))
        self.after_step()
        self._wait_for_predictors()

    def _wait_for_predictors(self):
        """No beam waits for a forecast, so a busy machine would let the predictors fall behind."""
        deadline = time.monotonic() + 0.2
        for predictor in filter(None, (uav.nodes.get("predictor") for uav in self.uavs.values())):
            while predictor.status() == psutil.STATUS_RUNNING and time.monotonic() < deadline:
                time.sleep(0.001)

    def fly(self, slots):
        """Fly on, and return the slots flown."""
        first = self.slot
        while self.slot < first + slots:
            self.tick(self.now + STEP * SLOT)
        return range(first + 1, self.slot + 1)

    def fly_until(self, condition, slots):
        """Return the slots that it takes for the condition to hold, which must be within these."""
        first = self.slot
        while not condition():
            assert self.slot - first < slots, f"{self.diagnostics}\n{self.output}"
            self.fly(STEP)
            # No faster than real time, so that DDS has what it would have in flight.
            time.sleep(STEP * SLOT / 1e9)
        return self.slot - first

    def jump_to(self, slot):
        """Set the clocks, and forget the commands so far."""
        self.tick(slot * SLOT, wait=False)
        for uav in self.uavs.values():
            uav.commands.clear()

    def all_tracking(self):
        flying = [uav for uav in self.uavs.values() if uav.nodes]
        return all(
            uav.commands
            and uav.commands[-1][0] == self.slot
            and uav.link(peer.id)["state"] == TRACKING
            for uav in flying
            for peer in flying
            if peer.id in uav.peers
        )

    def take_off(self):
        self.start()
        self.jump_to(START)
        self.fly(100)
        self.fly_until(self.all_tracking, 1000)

    def links(self, uav, peer, slots):
        """Return one link's part of the commands for these slots, by slot."""
        return {slot: links[peer] for slot, links in uav.commands if slot in slots}

    def changes(self, uav, peer, slots):
        """Return each state that a link entered, and how many slots into these it did."""
        found = []
        for slot, link in self.links(uav, peer, slots).items():
            assert (link["rows"] > 0) == (link["state"] in (TRACKING, COASTING))
            assert all(map(math.isfinite, link.values()))
            if not found or found[-1][0] != link["state"]:
                found.append((link["state"], slot - slots.start + 1))
        return found

    def states(self, uav, peer, slots):
        return [state for state, _ in self.changes(uav, peer, slots)]

    def error(self, uav, peer, slots, angles=("azimuth", "polar")):
        """Return the greatest angle between a beam and the true direction of the peer [°]."""
        errors = []
        for slot, link in self.links(uav, peer, slots).items():
            own = uav.state(slot)
            true = own.attitude.inv().apply(self.uavs[peer].state(slot).position - own.position)
            azimuth, polar = (link[name] for name in angles)
            beam = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
            errors.append(np.arctan2(np.linalg.norm(np.cross(beam, true)), np.dot(beam, true)))
        return math.degrees(max(errors))

    def _exchange(self, paced=(), only_clocks=False):
        for rig, uavs in self._rigs.items():
            messages = [m for uav in uavs for m in uav.messages(self.now, only_clocks)]
            awaited = {uav.id: self.slot + uav.clock_offset for uav in uavs if uav in paced}
            print(json.dumps([messages, awaited]), file=rig.stdin, flush=True)
        for rig, uavs in self._rigs.items():
            heard = json.loads(rig.stdout.readline() or "null")
            assert heard, self.output
            for name, slot, links in heard["commands"]:
                uav = self.uavs[int(name)]
                uav.commands.append((slot - uav.clock_offset, {x["peer"]: x for x in links}))
            for name, message, values in heard["diagnostics"]:
                if any(name.startswith(f"/uav{uav.id}/") for uav in uavs):
                    self.diagnostics[name] = message, values
                    self.reports[name] += 1
            for uav in uavs:
                assert all(node.poll() is None for node in uav.nodes.values()), self.output


def end(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            pipe.close()


def trio(**arguments):
    """Return a leader and two followers, some 100 m from it."""
    return (
        Uav(0, [1, 2], (0, 0, 30), **arguments),
        Uav(1, [0], (100, 20, 40), **arguments),
        Uav(2, [0], (-30, 90, 25), **arguments),
    )
