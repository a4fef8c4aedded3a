"""The ``evaluator`` node."""

from __future__ import annotations

import contextlib
import time

from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation.evaluator import Evaluator
from cca_beam_tracking.evaluation.results import describe, prepare_output
from cca_beam_tracking.ros.common.messages import command_from, stamp
from cca_beam_tracking.ros.common.names import BAG
from cca_beam_tracking.ros.common.node import SettingsNode
from cca_beam_tracking.ros.common.process import give_way, run_node
from cca_beam_tracking.ros.common.topics import Topic
from cca_beam_tracking.ros.sim.measures import describe_realtime
from cca_beam_tracking.ros.sim.pacer import LockstepPacer, Pacer, RealtimePacer
from cca_beam_tracking.ros.sim.recording import Recording
from cca_beam_tracking.ros.sim.scenes import scene_loader
from cca_beam_tracking.ros.sim.status_line import StatusLine

_CLOCK = Topic("/clock", Clock, QoSProfile(depth=1))
_PATIENCE, _PATIENCE_PER_UAV = 60.0, 20.0
"""A run that stands still for this long has failed [s]. Starting many nodes takes a while."""


class EvaluatorNode(SettingsNode):
    """Paces a run, scores its commands against the true flight, and writes its files."""

    def __init__(self) -> None:
        super().__init__("evaluator")
        mode = self.parameter("mode", "lockstep", "How time passes: lockstep or realtime.")
        if mode not in ("lockstep", "realtime"):
            raise InputError(f"parameter mode must be lockstep or realtime, not {mode!r}")
        out = self.parameter("out", "", "The folder for results; a new one in ./results if empty.")
        self._record = self.parameter("record", False, "Write the run as an MCAP bag.")
        self._load_scene = scene_loader(self)
        self._scene = self._load_scene()
        self._out = prepare_output(str(out) or None)
        pacer = LockstepPacer if mode == "lockstep" else RealtimePacer
        self._pacer: Pacer = pacer(self, self._scene)
        self._evaluator: Evaluator | None = None
        self._recording: Recording | None = None
        self._status = StatusLine()
        self._sim_time = _CLOCK.publisher(self)
        self._moved = time.monotonic()
        self.create_timer(self._pacer.period, self._look, clock=self.steady_clock)
        if mode == "realtime":
            give_way()

    def close(self) -> None:
        if self._evaluator is None:
            return
        with contextlib.closing(self._recording) if self._recording else contextlib.nullcontext():
            summary = self._evaluator.close(self._pacer.summary())
        lines = [describe(summary)]
        if "realtime" in summary:
            lines.append(describe_realtime(summary["realtime"]))
        if self._recording:
            lines.append(f"Bag: {self._out / BAG}")
        # Files before words: the reader of the words may have gone.
        lines.append(f"Report: {self._report()}")
        self._status.clear()
        print("\n".join(lines), flush=True)

    def _open_files(self) -> Evaluator:
        self._evaluator = Evaluator(self._scene, self.settings, self._out)
        if self._record:
            self._recording = Recording(self._out / BAG, self._load_scene(), self.settings)
        return self._evaluator

    def _report(self) -> str:
        from cca_beam_tracking.report.page import write_report

        try:
            return str(write_report(self._out))
        except InputError as error:
            # Plotly has no rosdep key, so a ROS installation may lack it. The run stands.
            return f"none, since {error}; `cca-beam report {self._out}` makes it later"

    def _look(self) -> None:
        pacer, now = self._pacer, time.monotonic()
        for slot, commands in pacer.applied_slots():
            # The files begin with the first slot, so a run that never starts leaves none.
            evaluator = self._evaluator or self._open_files()
            applied = [command and command_from(command) for command in commands]
            evaluator.add_slot(
                slot, applied, pacer.signals.corrections(slot) if pacer.signals else ()
            )
            if self._recording:
                self._recording.add_slot(slot, commands)
            self._moved = now
        if pacer.signals:
            pacer.signals.send(self._evaluator.radios if self._evaluator else None, pacer.next_slot)
        if self._evaluator:
            for sender, size in pacer.packets():
                self._evaluator.count_packet(sender, size)
            if self._sim_time.get_subscription_count():
                judged = (pacer.next_slot - 1) * self.settings.timing.slot
                self._sim_time.publish(Clock(clock=stamp(round(judged * 1e9))))
            if self._status.due():
                self._status.show(self._evaluator.status() + pacer.status())
        if pacer.next_slot == self._scene.slots.stop:
            self.stop()
        elif now - self._moved > _PATIENCE + _PATIENCE_PER_UAV * len(self._scene.names):
            raise OSError(
                f"nothing from {', '.join(pacer.awaited())} for {now - self._moved:.0f} s: "
                "does a firewall block UDP on the loopback interface?"
            )


def main() -> int:
    """Run the node until it is stopped, and return the exit status."""
    return run_node(EvaluatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
