"""The last guard of a run that must stay on this computer: a look at the middleware's sockets."""

from __future__ import annotations

import contextlib
import ipaddress
import os
from collections.abc import Iterator

import psutil

LOOPBACK_ONLY = "CCA_BEAM_LOOPBACK_ONLY"
"""Environment variable, by which a launcher says that the middleware should bind nothing else."""


@contextlib.contextmanager
def confined() -> Iterator[None]:
    """Raise ``OSError`` if, against the launcher's word, the block binds an outward socket."""
    if not os.environ.get(LOOPBACK_ONLY):
        yield
        return
    before = _bound()
    yield
    for host, port in sorted(_bound() - before):
        if not ipaddress.ip_address(host).is_loopback:
            raise OSError(
                f"the middleware has ignored its loopback profile and opened port {port} of "
                f"{host}, so the run could reach other computers; cca-beam runs it without ROS"
            )


def _bound() -> set[tuple[str, int]]:
    process = psutil.Process()
    # psutil 6 renamed the method.
    sockets = getattr(process, "net_connections", None) or process.connections
    return {(one.laddr.ip, one.laddr.port) for one in sockets() if one.laddr}
