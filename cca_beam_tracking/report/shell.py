"""One self-contained HTML page, and the parts that go into it.

Every function here escapes the plain text that it is given. Only :class:`Html` passes as it is.
"""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cca_beam_tracking import __version__
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.report.theme import FONT, TEMPLATE

# The browser itself then keeps the page off the network.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


class Html(str):
    """Markup that is safe to put in a page."""


def join(*parts: object) -> Html:
    """Return the parts as one piece of markup."""
    return Html(
        "".join(part if isinstance(part, Html) else html.escape(str(part)) for part in parts)
    )


def element(tag: str, *children: object, **attributes: object) -> Html:
    """Return an element. The attribute ``class_`` becomes ``class``, ``data_x`` ``data-x``."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for name, value in attributes.items()
    )
    end = "" if tag == "input" else f"</{tag}>"
    return Html(f"<{tag}{written}>{join(*children)}{end}")


def section(title: str, note: object, *children: object) -> Html:
    """Return a titled card, with a note on how to read it."""
    return element("section", element("h2", title), element("p", note, class_="note"), *children)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str = "") -> Html:
    """Return a table. ``align`` has an ``l`` or an ``r`` for each column; by default, left."""

    def row(tag: str, cells: Sequence[object]) -> Html:
        sides = zip(cells, align.ljust(len(cells), "l"), strict=True)
        return element("tr", *(element(tag, cell, class_=side) for cell, side in sides))

    body = element("tbody", *(row("td", cells) for cells in rows))
    whole = element("table", element("thead", row("th", header)), body)
    return element("div", whole, class_="scroll")


def plot_text(text: str) -> str:
    """Return a user's text for a plot's label, where plotly would otherwise read tags in it."""
    return html.escape(text, quote=False)


def data_html(content: Any, **attributes: object) -> Html:
    """Return data, which may hold NumPy arrays, as JSON for the page's scripts. NaN is null."""
    text = _plotly().io.json.to_json_plotly(content).replace("<", "\\u003c")
    return element("script", Html(text), type="application/json", **attributes)


def figure_html(figure: Any, **attributes: object) -> Html:
    """Return a plotly ``Figure``, or a dict of ``data`` and ``layout``, in the shared theme."""
    content = figure if isinstance(figure, dict) else figure.to_dict()
    themed = {"data": content["data"], "layout": {**content["layout"], "template": TEMPLATE}}
    return join(element("div", class_="figure", **attributes), data_html(themed))


def asset(name: str) -> Html:
    """Return one of the style sheets or scripts beside this module."""
    return Html(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def render_page(title: str, subtitle: object, *body: object) -> str:
    """Return the whole page, with its style and plotly.js inside it."""
    head = element(
        "head",
        Html(
            '<meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            '<link rel="icon" href="data:,">'
        ),
        element("title", title),
        element("style", Html(f"body {{ font-family: {FONT}; }}\n"), asset("shell.css")),
    )
    content = element(
        "body",
        element("header", element("h1", title), element("p", subtitle)),
        element("noscript", element("p", "The plots need JavaScript.", class_="banner")),
        element("main", *body),
        element("footer", f"Made by cca_beam_tracking {__version__}."),
        element("script", Html(_plotly().offline.get_plotlyjs())),
        element("script", asset("shell.js")),
    )
    return "<!DOCTYPE html>\n" + element("html", head, content, lang="en") + "\n"


def _plotly() -> Any:
    try:
        import plotly.io.json
        import plotly.offline
    except ImportError:
        raise InputError("making a page needs plotly: pip install plotly") from None
    return plotly
