"""A run's folder: its files, how they are kept safe, and the summary in words."""

from __future__ import annotations

import itertools
import json
import math
import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.files import write_atomically
from cca_beam_tracking.settings import Settings

FORMAT_VERSION = 1
RUN, LINKS, POSES = "run.json", "links.csv", "poses.csv"
SUMMARY, REPORT, CORRECTIONS = "summary.json", "report.html", "corrections.csv"
CHOICES = "choices.csv"
RUN_FILES = (SUMMARY, REPORT, LINKS, POSES, CORRECTIONS, CHOICES, RUN)
POOR_OUTAGE = 0.05
"""With outage in more of its slots, a run's verdict is that a link was down."""
UPPER_BOUND = "each log is taken as its own truth, so navigation error is not counted"
ARRAYS_LIMIT = "the arrays' physical limit"
# All that a report needs of the settings, so that others may come and go between releases.
_SETTINGS_READ_BACK = (
    "array.columns",
    "array.radius",
    "array.shape",
    "bounds.confidence",
    "leader.rf_chains",
    "leader.rows",
    "radio.bandwidth",
    "radio.outage_threshold",
    "radio.wavelength",
    "timing.slot",
)


def prepare_output(out: str | Path | None, overwrite: bool = False, name: str = "run") -> Path:
    """Return a folder that is ready for a run's files.

    Without ``out``, it is a new one under ``./results``. A folder with earlier results is
    refused, unless ``overwrite`` is set: then they are removed, and other files are left alone.
    """
    try:
        folder = _new_folder(name) if out is None else Path(out).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise InputError(f"{error.filename} is not a folder; name another output folder") from None
    except OSError as error:
        raise InputError(
            f"cannot make {error.filename}: {error.strerror}; name another output folder"
        ) from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write in {folder}; name another output folder")
    for file in RUN_FILES:
        if os.path.lexists(folder / file):
            if not overwrite:
                raise earlier_results(folder / file)
            (folder / file).unlink()
    return folder


def _new_folder(name: str) -> Path:
    Path("results").mkdir(exist_ok=True)
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    attempts = itertools.count(2)
    folder = Path("results", stem)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = folder.with_name(f"{stem}-{next(attempts)}")
        else:
            return folder


def earlier_results(file: Path) -> InputError:
    """Return the refusal to write over ``file``."""
    return InputError(
        f"{file.parent} holds earlier results ({file.name}); "
        "name another output folder, or pass --overwrite"
    )


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write strict JSON, atomically."""
    write_atomically(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def open_result(path: Path) -> TextIO:
    """Open one of a run's files for reading."""
    if not path.is_file():
        raise InputError(f"{path.parent} is not a run's folder: it has no {path.name}")
    return path.open(encoding="utf-8-sig", errors="replace")


def read_json(path: Path) -> dict[str, Any]:
    """Read ``run.json`` or ``summary.json``, and refuse a format that is newer than ours."""
    with open_result(path) as file:
        try:
            content = json.load(file)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not valid JSON: {error}") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} was not written by a run: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format {version}, and this version reads up to format "
            f"{FORMAT_VERSION}; update cca_beam_tracking"
        )
    return content


def read_run(folder: str | Path) -> dict[str, Any]:
    """Return what a run wrote as it began: ``names``, ``planned_slots`` and ``settings``."""
    path = Path(folder, RUN)
    run = read_json(path)
    for key, kind in (("names", list), ("planned_slots", int), ("settings", dict)):
        if not isinstance(run.get(key), kind):
            raise InputError(f"{path} is damaged: it has no {key}")
    if len(run["names"]) < 2 or not all(isinstance(name, str) for name in run["names"]):
        raise InputError(f"{path} does not name a leader and its followers")
    for key in _SETTINGS_READ_BACK:
        try:
            run["settings"][key] = Settings().updated({key: run["settings"][key]}).flat()[key]
        except (KeyError, InputError):
            raise InputError(f"{path} is damaged: it has no valid setting {key}") from None
    return run


def describe(summary: Mapping[str, Any]) -> str:
    """Return a run's main figures as a few lines of text."""
    followers, slots = summary["followers"], summary["slots"]
    lines = [
        f"{followers} follower{'s' * (followers != 1)}, {slots} slot{'s' * (slots != 1)} "
        f"({summary['duration_s']:g} s)" + ("" if summary["completed"] else ", stopped early")
    ]
    if slots == summary["unscored_slots"]:
        return f"{lines[0]}\n  No slot had a known true pose for every UAV, so none was scored."
    rows = {
        "sum rate": f"{summary['sum_se_bps_hz']:.2f} bit/s/Hz "
        f"({summary['sum_se_with_interference_bps_hz']:.2f} with interference)",
        "share of limit": f"{percent(summary['share'])} of "
        f"{summary['limit_sum_se_bps_hz']:.2f} bit/s/Hz",
        "802.11ad": f"{summary['throughput_bits_per_s'] / 1e9:.2f} Gbit/s",
        "outage": f"{percent(summary['outage'])} of slots",
        "deep fades": f"{percent(summary['deep_fades'])} of link slots",
        "bounds held": percent(summary["bound_coverage"]),
        "control traffic": f"{summary['control_bits_per_s']:.0f} bit/s from the busiest UAV",
    }
    if "control_on_air_bits_per_s" in summary:
        rows["control traffic"] += f"; {summary['control_on_air_bits_per_s']:.0f} on air in all"
    rows |= radio_notes(summary)
    if down := links_down(summary):
        rows = {"LINK DOWN": down} | rows
        rows["share of limit"] += ", but a link is down"
    if widths := bound_widths(summary):
        rows["while tracking"] = (
            f"bounds held {percent(summary['tracking_bound_coverage'])}, {widths}"
        )
    if summary.get("independent_truth") is False:
        rows["upper bound"] = UPPER_BOUND
    if summary["unscored_slots"]:
        rows["not scored"] = f"{summary['unscored_slots']} slots with no known true pose"
    if "missed_deadlines" in summary:
        rows["missed deadlines"] = str(summary["missed_deadlines"])
    return "\n".join(lines + [f"  {label:<17}{text}" for label, text in rows.items()])


def radio_notes(summary: Mapping[str, Any]) -> dict[str, str]:
    """Return what the radios mean for a run's figures, by a short label."""
    notes, chains = {}, summary["settings"]["leader.rf_chains"]
    if summary["share_against"] != ARRAYS_LIMIT:
        notes["the limit is"] = summary["share_against"]
        if (loss := summary["mean_loss_db"]["pointing"]) is not None:
            notes["the limit is"] += f"; the beams flown lost {loss:.2f} dB to it"
    if summary["out_of_view"]:
        share = percent(summary["out_of_view"])
        notes["out of view"] = f"a peer was outside the field of view in {share} of link slots"
    if summary["followers"] > chains:
        notes["taking turns"] = (
            f"{summary['followers']} followers share {chains} RF chain{'s' * (chains > 1)}, "
            "and all rates count it"
        )
    if "peak_eirp_dbm" in summary:
        notes["peak EIRP"] = (
            f"{summary['peak_eirp_dbm']:.1f} dBm from a follower, "
            f"at {1e3 * summary['transmit_power_w']:.3g} mW"
        )
    return notes


def links_down(summary: Mapping[str, Any]) -> str:
    """Say which links were in outage too long for a share to be any praise, or nothing.

    Share and deep fades are measured from the limit, so they look good where it is as bad.
    """
    if (summary["outage"] or 0) <= POOR_OUTAGE:
        return ""
    worst = max(summary["links"], key=lambda link: link["outage"])
    text = f"SNR under {summary['settings']['radio.outage_threshold']:g} dB "
    text += f"in {percent(summary['outage'])} of slots"
    if summary["followers"] == 1:
        return text
    return f"{text}; the worst is follower {worst['follower']}, with {percent(worst['outage'])}"


def bound_widths(summary: Mapping[str, Any]) -> str:
    """Return the median bounds of tracking links in words, or nothing if none tracked."""
    azimuth, polar = (summary["median_bound_rad"][angle] for angle in ("azimuth", "polar"))
    if azimuth is None:
        return ""
    return f"median ±{math.degrees(azimuth):.2f}° in azimuth and ±{math.degrees(polar):.2f}° polar"


def percent(fraction: float | None) -> str:
    """Format a fraction so that neither a rare event reads as 0% nor a near miss as 100%."""
    if fraction is None:
        return "n/a"
    if 0 < fraction < 5e-5:
        return "<0.01%"
    if 1 - 5e-5 <= fraction < 1:
        return ">99.99%"
    return f"{fraction:.0%}" if fraction in (0, 1) else f"{fraction:.2%}"
