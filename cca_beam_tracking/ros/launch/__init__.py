"""From launch arguments to processes."""
