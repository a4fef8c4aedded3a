"""Fixtures that all tests share."""

import importlib.util
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell starts a background job with Ctrl-C ignored, and the tests' processes would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def flights():
    """The folder of public flights, which the project does not ship."""
    if not os.environ.get("CCA_FLIGHTS"):
        pytest.skip("CCA_FLIGHTS does not name the folder of public flights")
    return Path(os.environ["CCA_FLIGHTS"]).resolve()


@pytest.fixture(scope="session")
def radios():
    """The folder of measured radios, which the project does not ship."""
    if not os.environ.get("CCA_RADIOS"):
        pytest.skip("CCA_RADIOS does not name the folder of measured radios")
    return Path(os.environ["CCA_RADIOS"]).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Give each module to one worker, and all tests of ROS nodes to the same one, first."""
    has_ros = all(map(importlib.util.find_spec, ("rclpy", "cca_beam_tracking.msg")))
    items.sort(key=lambda item: not item.get_closest_marker("ros"))
    for item in items:
        needs_ros = item.get_closest_marker("ros")
        if needs_ros and not has_ros:
            item.add_marker(pytest.mark.skip("ROS 2 or the built messages are missing"))
        if config.pluginmanager.hasplugin("xdist"):
            item.add_marker(pytest.mark.xdist_group("ros" if needs_ros else item.path.stem))
