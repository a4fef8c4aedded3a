"""Aiming by signal strength with a radio that has only a table of beams."""
