"""The four nodes."""
