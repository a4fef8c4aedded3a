"""What the report shows of radios that have a table of beams, or too few RF chains."""

from __future__ import annotations

from typing import Any

import numpy as np

from cca_beam_tracking.evaluation.results import radio_notes
from cca_beam_tracking.report.digest import Digest
from cca_beam_tracking.report.shell import (
    Html,
    element,
    figure_html,
    join,
    plot_text,
    section,
    table,
)
from cca_beam_tracking.report.theme import colour

_ENDS = {"rx": "The leader's beam", "tx": "The follower's beam"}


def radios_section(digest: Digest) -> Html:
    """Return the notes on the radios and, where they have tables, the beams that were flown."""
    notes = radio_notes(digest.summary)
    if not notes:
        return Html()
    rows = [
        (element("strong", label[0].upper() + label[1:]), text) for label, text in notes.items()
    ]
    figures = [
        figure_html(_flown(digest, end))
        for end in _ENDS
        if (digest.frame_links[f"{end}_table_index"] >= 0).any()
    ]
    note = "What the radios mean for the figures above."
    note += " The plots show each link's table_index at the slider's times." * bool(figures)
    return section("Radios", note, table(("", ""), rows), join(*figures))


def _flown(digest: Digest, end: str) -> dict[str, Any]:
    links = digest.frame_links
    numbers = links[f"{end}_table_index"]
    traces = [
        {
            "mode": "markers",
            "name": plot_text(digest.label(link + 1)),
            "x": (links["time_s"][:, link] - digest.start).round(2),
            "y": np.where(flown >= 0, flown, np.nan),
            "marker": {"color": colour(link), "size": 4},
        }
        for link, flown in enumerate(numbers.T)
    ]
    titles = {"xaxis": "Time (s)", "yaxis": _ENDS[end]}
    layout = {axis: {"title": {"text": text}} for axis, text in titles.items()}
    return {"data": traces, "layout": layout | {"height": 260, "showlegend": False}}
