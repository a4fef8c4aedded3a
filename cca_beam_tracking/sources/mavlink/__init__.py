"""MAVLink without MAVROS: the messages, which tlogs share, and a live link to an autopilot."""
