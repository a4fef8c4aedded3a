"""The report's words and tables: the verdict, each link's figures, and the settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from cca_beam_tracking.evaluation.results import (
    POOR_OUTAGE,
    UPPER_BOUND,
    bound_widths,
    links_down,
    percent,
)
from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.losses import swatch
from cca_beam_tracking.report.shell import Html, element, join, section, table
from cca_beam_tracking.report.theme import colour
from cca_beam_tracking.settings import Settings

_NOTABLE_LOSS_DB = 0.05


def warnings(digest: Digest) -> Html:
    """Return a banner for each reason to take the figures with care."""
    summary, notes = digest.summary, []
    if not summary["completed"]:
        notes.append(
            (
                "Incomplete run. ",
                f"This report covers the {summary['slots']:,} slots that were written, "
                f"of {digest.planned_slots:,} planned.",
            )
        )
    if summary["independent_truth"] is False:
        notes.append(("An upper bound: ", f"{UPPER_BOUND}. Give the true flights with --truth."))
    if summary["unscored_slots"]:
        notes.append(
            (
                "Gaps in the flight. ",
                f"{summary['unscored_slots']:,} of {summary['slots']:,} slots are not scored, "
                "because some UAV's true pose is unknown in them.",
            )
        )
    if summary.get("missed_deadlines"):
        notes.append(
            (
                f"Missed deadlines: {summary['missed_deadlines']}. ",
                "A command that came too late is scored as no beam.",
            )
        )
    return join(*(element("p", element("strong", a), b, class_="banner") for a, b in notes))


def verdict_section(digest: Digest) -> Html:
    """Return the run in a sentence and four figures."""
    summary, settings = digest.summary, digest.settings
    if summary["sum_se_bps_hz"] is None:
        return section("No verdict", "No slot had a known true pose for every UAV.")
    share, outage = summary["share"], summary["outage"]
    tiles = (
        _tile(
            "Sum rate",
            f"{summary['sum_se_bps_hz']:.2f}",
            "bit/s/Hz",
            f"{summary['sum_se_with_interference_bps_hz']:.2f} with interference",
        ),
        _tile(
            "Share of the limit",
            percent(share),
            "",
            f"of {summary['limit_sum_se_bps_hz']:.2f} bit/s/Hz with perfect aim",
            "poor" if links_down(summary) else _grade(1 - (share or 0), 0.03, 0.1),
        ),
        _tile(
            "Outage",
            percent(outage),
            "",
            f"of slots had a link under {settings['radio.outage_threshold']:g} dB SNR",
            _grade(outage, 0.01, POOR_OUTAGE),
        ),
        _tile(
            "802.11ad throughput",
            f"{summary['throughput_bits_per_s'] / 1e9:.2f}",
            "Gbit/s",
            "PHY rate of all links, from SINR",
        ),
    )
    return element(
        "section",
        element("p", _headline(digest), class_="headline"),
        element("dl", *tiles, class_="tiles"),
        element("p", _small_print(summary), class_="note", style="margin: 10px 0 0"),
        id="verdict",
    )


def _tile(label: str, value: str, unit: str, note: str, grade: str = "") -> Html:
    figure = element("dd", element("strong", value, class_=grade), unit, element("small", note))
    return element("div", element("dt", label), figure)


def _grade(fraction_bad: float, good: float, fair: float) -> str:
    return "good" if fraction_bad <= good else "fair" if fraction_bad <= fair else "poor"


def _headline(digest: Digest) -> Html:
    summary, envelopes = digest.summary, digest.envelopes
    losses = dict(summary["mean_loss_db"])
    if losses["pointing"] is None or not summary["share"]:
        nothing = element("strong", "No link carried any data.", class_="poor")
        return join(nothing, _out_of_reach(digest))
    text = f", with {_outage_in_words(digest)}."
    if never := int(np.isinf(envelopes.acquired).sum()):
        text += f" {never} of the links never had a beam."
    if envelopes.beamless_slots:
        text += f" A link was left with no beam for {digest.seconds(envelopes.beamless_slots)}."
    losses["sharing"] -= summary["unavoidable_sharing_db"]
    cause = max(losses, key=losses.__getitem__)
    if losses[cause] >= _NOTABLE_LOSS_DB:
        text += f" Beams lost most to {cause}: {losses[cause]:.2f} dB on average"
        text += " beyond what the limit loses." if cause == "sharing" else "."
    share = percent(summary["share"])
    bound = " (an upper bound)" * (summary["independent_truth"] is False)
    limit = summary["share_against"] if summary["measured_beams"] else "the physical limit"
    reached = f"Tracking reached {share} of {limit}"
    if down := links_down(summary):
        alarm = element("strong", f"A link was down: {down}.", class_="poor")
        return join(alarm, _out_of_reach(digest), " ", reached, bound, text)
    return join(element("strong", reached), bound, text)


def _out_of_reach(digest: Digest) -> str:
    """Say so where most of the outage is none of the tracker's doing."""
    summary = digest.summary
    outages = summary["outage"] * (summary["slots"] - summary["unscored_slots"])
    return (
        " Perfect aim would not have saved it: check the range, the power, and whether the arrays "
        "can face each other."
    ) * (digest.envelopes.unreachable_outages > outages / 2)


def _outage_in_words(digest: Digest) -> str:
    summary, envelopes = digest.summary, digest.envelopes
    slots = round(summary["outage"] * (summary["slots"] - summary["unscored_slots"]))
    if not slots:
        return "no outage"
    if slots == envelopes.starting_outages and np.isfinite(envelopes.acquired).all():
        return f"no outage after the first {digest.seconds(envelopes.acquired.max())}"
    text = f"{digest.seconds(slots)} of outage"
    if envelopes.unreachable_outages:
        text += f" ({digest.seconds(envelopes.unreachable_outages)} of it even at the limit)"
    return text


def _small_print(summary: Mapping[str, Any]) -> str:
    parts = [f"Deep fades of the SNR in {percent(summary['deep_fades'])} of link slots."]
    if summary["bound_coverage"] is not None:
        parts.append(
            f"Error bounds held {percent(summary['bound_coverage'])} of the time, for a nominal "
            f"{100 * summary['settings']['bounds.confidence']:g}%."
        )
    if widths := bound_widths(summary):
        parts.append(
            f"While tracking they held {percent(summary['tracking_bound_coverage'])}: {widths}."
        )
    if summary["control_bits_per_s"] is not None:
        parts.append(f"Control traffic at most {summary['control_bits_per_s']:,.0f} bit/s a UAV.")
    return " ".join(parts)


def links_section(digest: Digest) -> Html:
    """Return a row of figures for each link."""
    header = ["Link", "Range, m", "Rate, bit/s/Hz", "Share", "802.11ad, Gbit/s", "Outage"]
    header += ["Deep fades", "Bounds held", "First beam", "Coasting", "Lost"]
    rows = [_link_cells(digest, link) for link in digest.summary["links"]]
    note = "Each follower's link to the leader. Rate, share, outage and deep fades go by SNR."
    return section("Links", note, table(header, rows, "l" + "r" * 10))


def _link_cells(digest: Digest, link: Mapping[str, Any]) -> tuple[object, ...]:
    follower = link["follower"]
    acquired = digest.envelopes.acquired[follower - 1]
    scored = link["se_bps_hz"] is not None
    name = (swatch(colour(follower - 1)), digest.label(follower))
    nearest = np.fmin.reduce(digest.envelopes.low["distance_m"][:, follower - 1])
    furthest = np.fmax.reduce(digest.envelopes.high["distance_m"][:, follower - 1])
    return (
        element("span", *name, class_="name", title=link["name"]),
        f"{nearest:.0f}–{furthest:.0f}" if scored else "n/a",
        f"{link['se_bps_hz']:.2f}" if scored else "n/a",
        percent(link["share"]),
        f"{link['throughput_bits_per_s'] / 1e9:.2f}" if scored else "n/a",
        *(percent(link[key]) for key in ("outage", "deep_fades", "bound_coverage")),
        digest.seconds(acquired) if np.isfinite(acquired) else "never",
        *(digest.seconds(link["state_slots"][state]) for state in ("coasting", "lost")),
    )


def settings_section(digest: Digest) -> Html:
    """Return the settings that differ from the defaults, and all the others folded away."""
    declared = Settings().declarations()
    changed, unchanged = [], []
    for key, value in digest.settings.items():
        name = element("code", key, class_="name")
        if key not in declared:
            changed.append((name, _shown(value), "", "Not a setting of this version."))
            continue
        default, unit, meaning = declared[key].default, declared[key].unit, declared[key].meaning
        if (tuple(value) if isinstance(value, list) else value) == default:
            unchanged.append((name, _shown(value, unit), meaning))
        else:
            changed.append((name, _shown(value, unit), _shown(default, unit), meaning))
    return section(
        "Settings",
        "Those that differ from the defaults." if changed else "All are at their defaults.",
        table(("Setting", "This run", "Default", ""), changed) if changed else "",
        element(
            "details",
            element("summary", f"{len(unchanged)} settings at their defaults"),
            table(("Setting", "Value", ""), unchanged),
        ),
    )


def _shown(value: object, unit: str = "") -> str:
    if isinstance(value, (list, tuple)):
        return f"{', '.join(map(_shown, value))} {unit}".strip()
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return f"{text}\N{NO-BREAK SPACE}{unit}".strip() if text else "none"
