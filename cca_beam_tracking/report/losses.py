"""Where the decibels went: the mean gap from the ideal link to the SINR, by cause."""

from __future__ import annotations

from typing import Any

from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.shell import (
    Html,
    element,
    figure_html,
    plot_text,
    section,
    table,
)
from cca_beam_tracking.report.theme import PALETTE

CAUSES = {
    "pointing": (PALETTE[5], "The true direction was not the estimated one."),
    "quantisation": (PALETTE[1], "The codeword and its phases only come near that estimate."),
    "widening": (PALETTE[4], "Fewer elements were used, for a beam that covers the error."),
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
            f"{losses[cause]:.2f} dB",
            meaning,
        )
        for cause, (colour, meaning) in CAUSES.items()
    ]
    total = element("strong", f"{sum(losses.values()):.2f} dB")
    rows.append((element("strong", "Total"), total, "From the ideal SNR down to the SINR."))
    return section(
        title,
        "Means over the slots with a beam at both ends. The ideal is a link by itself, exactly "
        "aimed, with every facing element. Where followers face the same columns, some sharing "
        "is part of the limit.",
        element(
            "div",
            table(("Cause", "Mean loss", ""), rows, "lr"),
            element("div", figure_html(_bars(digest), id="losses")),
            class_="pair",
        ),
    )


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
        for cause, (colour, _) in CAUSES.items()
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
