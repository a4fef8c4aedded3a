"""Names that launchers and nodes share."""

PACKAGE = "cca_beam_tracking"
STAGES = ("msi_publisher", "predictor", "codeword_selector")
"""A UAV's executables. Each node has its executable's name."""
COMPOSED = "composed"
"""The executable that runs all three in one process."""
EVALUATOR = "evaluator"
BAG = "bag"
"""The folder among a run's results that ``record`` writes."""
LAUNCHER = "CCA_BEAM_LAUNCHER"
"""Environment variable with a process id. A node stops once that is no longer its parent."""


def executables(composed: bool) -> tuple[str, ...]:
    """Return what to start for one UAV."""
    return (COMPOSED,) if composed else STAGES


def namespace(uav: int) -> str:
    """Return the namespace of a UAV's nodes."""
    return f"uav{uav}"
