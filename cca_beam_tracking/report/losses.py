"""Where the decibels went: the gap from the ideal link to the SINR, on average and at worst."""

from __future__ import annotations

from typing import Any

from cca_beam_tracking.evaluation.rates import DEEP_FADE_DB, FLOOR_DB
from cca_beam_tracking.evaluation.results import links_down
from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.moments import LEAST_SHORTFALL_DB, MOST_OF_A_CAUSE, Moment
from cca_beam_tracking.report.shell import (
    Html,
    element,
    figure_html,
    plot_text,
    section,
    table,
)
from cca_beam_tracking.report.theme import PALETTE

_CAUSES = {
    "pointing": (PALETTE[5], "The true direction was not the estimated one."),
    "quantisation": (PALETTE[1], "Codeword grid, phase steps and dead elements."),
    "widening": (PALETTE[4], "Fewer elements, for a beam that covers the error."),
    "sharing": (PALETTE[0], "Other links took some of the leader's elements."),
    "interference": (PALETTE[3], "Other followers came in through the link's beam."),
}


def losses_section(digest: Digest) -> Html:
    """Return the mean losses of the swarm as a table, and of each link as bars."""
    losses = digest.summary["mean_loss_db"]
    title = "Where the decibels went"
    if losses["pointing"] is None:
        return section(title, "No scored slot had a beam at both ends of a link.")
    rows = [
        (
            element("span", swatch(colour), cause.capitalize(), class_="name"),
            _decibels(losses[cause]),
            meaning,
        )
        for cause, (colour, meaning) in _CAUSES.items()
    ]
    total = element("strong", _decibels(sum(losses.values())))
    unavoidable = digest.summary["unavoidable_sharing_db"]
    rows.append((element("strong", "Total"), total, "From the ideal SNR down to the SINR."))
    return section(
        title,
        "Means over the slots with a beam at both ends. The ideal is a link by itself, exactly "
        "aimed, with every facing element."
        + f" Followers faced the same columns, so even the limit loses {unavoidable:.2f} dB to "
        "sharing." * (unavoidable >= 0.005),
        element(
            "div",
            table(("Cause", "Loss", ""), rows, "lr"),
            element("div", figure_html(_bars(digest), id="losses")),
            class_="pair",
        ),
    )


def _decibels(level: float) -> str:
    # Adding 0 turns a negative zero into a plain one.
    return f"{round(level, 2) + 0:.2f} dB"


def swatch(colour: str) -> Html:
    """Return a small square of colour, to stand before a name."""
    return element("span", class_="swatch", style=f"background: {colour}")


def _bars(digest: Digest) -> dict[str, Any]:
    links = digest.summary["links"]
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": cause,
            "y": [plot_text(digest.label(link["follower"])) for link in links],
            "x": [link["mean_loss_db"][cause] for link in links],
            "marker": {"color": colour},
            "hovertemplate": "%{x:.2f} dB",
        }
        for cause, (colour, _) in _CAUSES.items()
    ]
    layout = {
        "height": max(230, 70 + 16 * len(links)),
        "barmode": "relative",
        "bargap": 0.4,
        "showlegend": False,
        "margin": {"t": 10},
        "xaxis": {"title": {"text": "Mean loss (dB)"}},
        "yaxis": {"type": "category", "autorange": "reversed", "ticklabelstandoff": 6},
    }
    return {"data": bars, "layout": layout}


def moments_section(digest: Digest) -> Html:
    """Return the table of worst moments."""
    title = "Worst moments"
    if not digest.moments:
        note = f"No acquired link fell {LEAST_SHORTFALL_DB:g} dB below the limit"
        down = ", but a link was down all the same" * bool(links_down(digest.summary))
        return section(title, f"{note}{down}.")
    header = ("Time", "Link", "SINR", "Below the limit", f"{DEEP_FADE_DB:g} dB down for", "Cause")
    return section(
        title,
        "Where a link's SINR lay furthest below the limit after its first beam, at most "
        f"{MOST_OF_A_CAUSE} of one cause. Press a time to see it in the plots.",
        table(header, [_cells(digest, moment) for moment in digest.moments], "llrrr"),
    )


def _cells(digest: Digest, moment: Moment) -> tuple[object, ...]:
    row = moment.row
    time, follower = round(row["time_s"] - digest.start, 3), int(row["follower"])
    silent = row["sinr_db"] <= FLOOR_DB
    return (
        element("button", f"{time:.2f} s", data_time=time, data_link=follower - 1),
        element("span", digest.label(follower), class_="name"),
        "no signal" if silent else f"{row['sinr_db']:.1f} dB",
        "–" if silent else f"{row['limit_snr_db'] - row['sinr_db']:.1f} dB",
        digest.seconds(moment.faded_slots) if moment.faded_slots else "–",
        element("span", element("strong", moment.cause), ": ", moment.detail, class_="cause"),
    )
