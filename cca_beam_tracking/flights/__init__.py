"""Autopilot adapters, and readers and writers of flight logs."""
