#!/usr/bin/env python3
"""A radio's driver node, which prints what a real one would write to the array.

python3 radio_driver.py --ros-args -r __ns:=/uav1 -p role:=follower -p config:=default
"""

import contextlib

import numpy as np
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.time import Time

from cca_beam_tracking.antenna.weights import element_weights
from cca_beam_tracking.msg import BeamCommand, LinkSignal
from cca_beam_tracking.settings import load_settings

NO_CHAIN = 255  # The link waits for its turn.


class RadioDriver(Node):
    def __init__(self):
        super().__init__("radio_driver")
        # Both as the selector has them.
        self.role = self.declare_parameter("role", "follower").value
        self.settings = load_settings(self.declare_parameter("config", "default").value)
        airframe = getattr(self.settings, self.role)
        self.by_index = bool(airframe.beam_patterns or self.settings.codebook.table_size)
        self.valid_until = None
        self.measured = None
        self.signals = self.create_publisher(LinkSignal, "link_signal", 10)
        # Depth 1: only the newest command matters.
        self.create_subscription(BeamCommand, "beam_command", self.on_command, 1)
        self.create_timer(self.settings.timing.slot, self.expire)

    def on_command(self, command):
        self.report_signals()
        self.valid_until = Time.from_msg(command.valid_until)
        if self.get_clock().now() <= self.valid_until:
            for link in command.links:
                if link.rf_chain == NO_CHAIN:
                    continue
                if self.by_index:
                    panel = link.row if getattr(self.settings, self.role).panels else 0
                    self.select(link.rf_chain, link.peer, panel, link.table_index)
                else:
                    # All zeros for a link that is acquiring or lost.
                    self.write(link.rf_chain, element_weights(link, self.settings, self.role))
            self.measured = command

    def report_signals(self):
        """Close the loop: say what the radio read under the last command, with that one's stamp."""
        command, self.measured = self.measured, None
        if command is not None and self.settings.feedback.rate:
            for link in command.links:
                if link.rows and (level := self.read(link.rf_chain)) is not None:
                    self.signals.publish(
                        LinkSignal(header=command.header, peer=link.peer, snr_db=level)
                    )

    def expire(self):
        """Switch off when commands stop: a selector that has died cannot say so."""
        if self.valid_until is not None and self.get_clock().now() > self.valid_until:
            self.valid_until = None
            self.switch_off()

    def write(self, rf_chain, weights):
        """Replace this: load the (rows, columns) weights, to be latched at the command's stamp."""
        text = f"RF chain {rf_chain}: {np.count_nonzero(weights)} elements on"
        self.get_logger().info(text, throttle_duration_sec=1.0)

    def select(self, rf_chain, peer, panel, beam):
        """Or this, with a table of beams: serve the peer on that beam, or on none if it is -1."""
        text = f"RF chain {rf_chain}: UAV {peer} on beam {beam} of panel {panel}"
        self.get_logger().info(text, throttle_duration_sec=1.0)

    def read(self, rf_chain):
        """Replace this: return the SNR or RSSI under the last weights [dB], or None.

        With no radio the level never changes, and the selector will say that it is stuck.
        """
        return 0.0

    def switch_off(self):
        """Replace this too."""
        self.get_logger().warning("no valid command: all elements off", throttle_duration_sec=1.0)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(RadioDriver())
    rclpy.try_shutdown()
