"""Starts the graph as a user does, and watches its processes."""

import contextlib
import json
import subprocess
import sys
import time

import psutil

PATIENCE = 600
"""Far more than any step needs [s]: it only keeps a fault from hanging the tests."""
RUNNER = "from cca_beam_tracking.ros.launch.runner import main; raise SystemExit(main())"


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def sockets_of(process):
    # psutil 6 renamed the method.
    return (getattr(process, "net_connections", None) or process.connections)()


class GraphRun:
    """A run in a process group of its own, as under a shell. Its results go to ``out``."""

    def __init__(self, folder, *arguments, command=(sys.executable, "-c", RUNNER)):
        folder.mkdir(exist_ok=True)
        self.out, self._log, self.nodes = folder / "out", folder / "log", []
        with self._log.open("w") as log:
            self.launcher = psutil.Popen(
                [*command, f"out:={self.out}", *arguments],
                cwd=folder,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(psutil.NoSuchProcess):
            self.nodes += self.launcher.children()
        for process in filter(is_alive, [self.launcher, *self.nodes]):
            process.kill()

    @property
    def output(self):
        return self._log.read_text()

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def wait_for_rows(self, rows=1):
        links = self.out / "links.csv"

        def written():
            assert is_alive(self.launcher), self.output
            return links.exists() and links.read_text().count("\n") > rows

        wait_for(written)
        self.nodes = self.launcher.children()

    def node(self, namespace, executable):
        (found,) = (
            node
            for node in self.nodes
            if f"__ns:=/{namespace}" in node.cmdline() and node.cmdline()[1].endswith(executable)
        )
        return found

    def finish(self):
        """Return the exit status, once the launcher has ended without a traceback."""
        status = self.launcher.wait(PATIENCE)
        assert "Traceback" not in self.output, self.output
        return status
