"""Flights in text tables."""
