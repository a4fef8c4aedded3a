"""A UAV's own state, from its own samples."""
