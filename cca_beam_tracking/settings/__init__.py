"""Settings, each declared once with its type, unit, default, range and meaning."""

from cca_beam_tracking.settings.loading import load_settings
from cca_beam_tracking.settings.schema import Settings

__all__ = ["Settings", "load_settings"]
