"""The libraries that rosdep does not supply, and one line that says how to get them."""

from __future__ import annotations

import contextlib
import importlib.metadata
import re
import shlex
import sys
from collections.abc import Iterator

from cca_beam_tracking.common.errors import InputError

# What to ask pip for, by the name that is imported.
_FROM_PIP = {
    "backports": "backports.zstd",
    "joblib": "joblib>=1.5",
    "lz4": "lz4",
    "matplotlib": "matplotlib>=3.7",
    "plotly": "plotly",
    "pymavlink": "pymavlink",
    "pyulog": "pyulog",
    "rosbags": "rosbags>=0.11.9",
}


def missing(module: str) -> InputError:
    """Return the error for a library that is absent or too old."""
    wanted = _FROM_PIP.get(module)
    if wanted is None:
        return InputError(
            f"the Python library {module} is missing: run rosdep install, or pip install ."
        )
    # A system's ROS 2 and SciPy were compiled against its NumPy, which pip would else replace.
    words = [wanted, f"numpy=={importlib.metadata.version('numpy')}"]
    return InputError(f"this needs {wanted}: python3 -m pip install {shlex.join(words)}")


def require_release(module: str, least: tuple[int, int]) -> None:
    """Refuse an imported library that is older than the major and minor release ``least``."""
    if tuple(map(int, re.findall(r"\d+", sys.modules[module].__version__)[:2])) < least:
        raise missing(module)


@contextlib.contextmanager
def naming_missing() -> Iterator[None]:
    """Turn a failed import of another project's library into an :class:`InputError`."""
    try:
        yield
    except ModuleNotFoundError as error:
        module = (error.name or __package__).partition(".")[0]
        if module == __package__.partition(".")[0]:
            raise
        raise missing(module) from None
