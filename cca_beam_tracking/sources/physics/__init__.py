"""Checking motion against physics, alike for every log format and every live source."""
