"""Entry point of ``cca-beam``."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from cca_beam_tracking import __version__
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.libraries import naming_missing
from cca_beam_tracking.common.spelling import did_you_mean

# Each command is a module here with add_arguments(parser) and run(arguments), which may
# return an exit status. Only the one asked for is imported, so that no command waits for
# another's libraries.
COMMANDS = {
    "sim": "Track a simulated swarm, in process.",
    "replay": "Track recorded flights, in process.",
    "example": "Write a small flight to try replay on.",
    "report": "Make report.html from a run's folder, also after an interrupted run.",
    "inspect": "Show what a log holds.",
    "check": "Say whether a UAV is fit to fly, beside its running nodes or from a log.",
    "convert": "Write a log's track as CSV.",
    "study": "Reproduce the paper's figures, or sweep a setting.",
    "settings": "List the settings, or search them.",
    "bench": "Time the leader's slot.",
    "codebook": "Export a beam table.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="cca-beam", description="Millimetre-wave beam tracking between UAVs.")
    parser.add_argument("--version", action="version", version=__version__)
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        parser.exit(
            2, f"cca-beam: error: no command {words[0]!r}; {did_you_mean(words[0], COMMANDS)}\n"
        )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if words and words[0] == name:
            module = importlib.import_module(f"cca_beam_tracking.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # The matrices are small: more BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with naming_missing():
            arguments = _parse(sys.argv[1:] if words is None else words)
            status = arguments.run(arguments)
    except InputError as error:
        print(f"cca-beam: error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 141
    except OSError as error:
        print(f"cca-beam: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("cca-beam: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return int(status or 0)
