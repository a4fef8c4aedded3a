"""Scenes, simulated or recorded, and the loop that tracks them in process."""
