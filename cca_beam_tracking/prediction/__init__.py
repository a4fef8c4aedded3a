"""A peer's future from its packets, and bounds on its direction."""
