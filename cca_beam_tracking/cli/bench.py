"""``cca-beam bench``."""

from __future__ import annotations

import argparse
import json
from typing import Any

from tqdm import tqdm

from cca_beam_tracking.cli.options import add_settings_options, settings_from
from cca_beam_tracking.studies.bench import FOLLOWERS, time_feedback, time_loop, time_swarm

_DURATION = 10.0
_COLUMNS = {
    "slot_us": "slot",
    "slot_p99_us": "slot p99",
    "dense_slot_us": "dense slot",
    "predictor_packet_us": "a packet",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "--duration", default=_DURATION, metavar="S", help="length of each timed flight (10)"
    )
    add_settings_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Time the leader's slot for each size of swarm, and the in-process loop."""
    settings = settings_from(arguments).updated({"sim.duration": arguments.duration})
    sizes = tqdm(FOLLOWERS, unit="swarm", leave=False, disable=None)
    timings = {
        "followers": {str(followers): time_swarm(settings, followers) for followers in sizes},
        "loop": time_loop(settings),
        "feedback": time_feedback(settings),
    }
    print(json.dumps(timings, indent=2) if arguments.json else _table(timings))


def _table(timings: dict[str, Any]) -> str:
    rows = [["followers", *_COLUMNS.values(), "dense/slot"]]
    for followers, costs in timings["followers"].items():
        cells = ["-" if costs[key] is None else f"{costs[key]:,.0f}" for key in _COLUMNS]
        rows.append([followers, *cells, f"{costs['dense_slot_us'] / costs['slot_us']:.0f}"])
    loop, feedback = timings["loop"], timings["feedback"]
    return "\n".join(
        [
            "The leader's CPU time in microseconds. A packet is the predictor's cost.",
            *("".join(f"{cell:>12}" for cell in row) for row in rows),
            f"With feedback, the slot for {feedback['followers']} followers takes "
            f"{feedback['slot_us']:,.0f}, against {feedback['open_slot_us']:,.0f} without.",
            f"The in-process loop with {loop['followers']} followers runs at "
            f"{loop['times_real_time']:.1f} times real time.",
            "For delay through DDS and each node's CPU and memory: ./scripts/sim realtime:=true",
        ]
    )
