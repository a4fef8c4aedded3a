"""A run's ``report.html``."""

from __future__ import annotations

from datetime import datetime, timezone
from pathlib import Path

from cca_beam_tracking.common.files import write_atomically
from cca_beam_tracking.evaluation.results import REPORT, read_run
from cca_beam_tracking.report import verdict
from cca_beam_tracking.report.digest import Digest, read_digest
from cca_beam_tracking.report.feedback import feedback_section
from cca_beam_tracking.report.flight import flight_section
from cca_beam_tracking.report.losses import losses_section, moments_section
from cca_beam_tracking.report.radios import radios_section
from cca_beam_tracking.report.shell import asset, element, render_page
from cca_beam_tracking.report.sweeps import sweeps_page
from cca_beam_tracking.report.timelines import timelines_sections

_UNIX_TIMES = (1e9, 4e9)
"""A flight's clock in this range is taken for Unix time [s]."""


def write_report(folder: str | Path, target: Path | None = None) -> Path:
    """Make the page from a run's files alone, and return its path: by default, in ``folder``.

    The run need not have completed: the page then covers the rows written, and says so.
    """
    run = read_run(folder)
    page = sweeps_page(Path(folder), run) if run.get("sweeps") else _page(Path(folder))
    target = target or Path(folder, REPORT)
    write_atomically(target, page)
    return target


def _page(folder: Path) -> str:
    digest = read_digest(folder)
    return render_page(
        "Beam tracking report",
        _subtitle(digest),
        verdict.warnings(digest),
        verdict.verdict_section(digest),
        flight_section(digest),
        timelines_sections(digest),
        feedback_section(digest, folder),
        radios_section(digest),
        losses_section(digest),
        moments_section(digest),
        verdict.links_section(digest),
        verdict.settings_section(digest),
        element("script", asset("timelines.js")),
        element("script", asset("flight.js")),
    )


def _subtitle(digest: Digest) -> str:
    followers = digest.summary["followers"]
    leader = "A leader" if digest.names[0] == "leader" else f"Leader {digest.names[0]}"
    text = f"{leader} with {followers} follower{'s' * (followers != 1)}"
    text += f" · {digest.summary['duration_s']:g} s"
    if _UNIX_TIMES[0] < digest.start < _UNIX_TIMES[1]:
        start = datetime.fromtimestamp(digest.start, timezone.utc)
        return f"{text} from {start:%Y-%m-%d %H:%M:%S} UTC"
    return f"{text} from {digest.start:.10g} s on the flights' clock" if digest.start else text
