"""Fixtures that all tests share."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def flights():
    """The folder of public flights, which the project does not ship."""
    if not os.environ.get("CCA_FLIGHTS"):
        pytest.skip("CCA_FLIGHTS does not name the folder of public flights")
    return Path(os.environ["CCA_FLIGHTS"]).resolve()
