"""Turning autopilots' messages into motion samples, alike for live topics and for logs.

Nothing here imports ROS: a message is any object with the right fields.
"""

from cca_beam_tracking.sources.adapter import Adapter
from cca_beam_tracking.sources.catalogue import live_adapter
from cca_beam_tracking.sources.faults import Fault
from cca_beam_tracking.sources.input import Input

__all__ = ["Adapter", "Fault", "Input", "live_adapter"]
