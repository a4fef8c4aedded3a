"""Turning autopilots' messages into motion samples, alike for live topics and for logs.

Nothing here imports ROS: a message is any object with the right fields.
"""

from cca_beam_tracking.flights.adapters.adapter import Adapter, Fault, Input
from cca_beam_tracking.flights.adapters.catalogue import live_adapter

__all__ = ["Adapter", "Fault", "Input", "live_adapter"]
