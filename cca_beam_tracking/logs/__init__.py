"""Readers and writers of flight logs."""
