"""A study's page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from cca_beam_tracking.report import shell
from cca_beam_tracking.report.shell import Html, element, figure_html, section
from cca_beam_tracking.report.study_curves import cell_text
from cca_beam_tracking.report.study_figures import PANELS, comparison_plots
from cca_beam_tracking.report.study_text import LISTED, MEASURES, listing, varied
from cca_beam_tracking.studies.claims import (
    FAILED,
    HELD,
    LEARNING_TIME,
    LEAST_SEEDS,
    TOO_LITTLE,
    UNSETTLED,
)
from cca_beam_tracking.studies.plan import Plan, scored_slots
from cca_beam_tracking.studies.table import CONFIDENCE, Table

_VERDICT_CLASSES = {HELD: "good", UNSETTLED: "fair", FAILED: "poor", TOO_LITTLE: "muted"}
_NUMBERS = {name: number for number, name in enumerate(PANELS, start=1)}
_NOTES = {
    "baselines": "Extrapolation is of a UAV's own state. Dead reckoning sends at even intervals, "
    "on the same bit budget, and takes the narrowest beam of the dense grid.",
    "ablation": "From dead reckoning on, each row keeps the changes above it. "
    "Share is the sum SE over the physical limit's.",
    "feedback": "The first 3 s of each are left out. The rivals state no bounds.",
    "sectors": "Against the best pair of sectors, while each end is in the other's field of view. "
    "Share counts the airtime spent. The first 3 s are left out.",
    "sweep": "Share is of the limit for each row's own arrays, so "
    "compare arrays by SE, 802.11ad rate and outage.",
}


def study_page(plan: Plan, tables: Mapping[str, Table]) -> str:
    """Return the page that shows the tables, each of which lies beside it as CSV."""
    body = []
    if "claims" in tables:
        body += [_overview(plan, tables), _claims(tables["claims"])]
    body += [_figure(name, tables) for name in PANELS if name in tables]
    body += [_comparison(name, tables[name]) for name in LISTED if name in tables]
    body.append(_setup(plan, with_methods="claims" in tables))
    changes = "".join(f", {key}={value}" for key, value in plan.overrides.items())
    subtitle = (
        f"Config {plan.name}{changes}{', quick' * plan.quick}. "
        f"Bands, bars and ± are {CONFIDENCE:.0%} confidence intervals over seeds."
    )
    return shell.render_page("Beam tracking study", subtitle, *body)


def _note(text: str, *tables: str) -> Html:
    links = (shell.join(" ", element("a", f"{name}.csv", href=f"{name}.csv")) for name in tables)
    return shell.join(text, *links)


def _overview(plan: Plan, tables: Mapping[str, Table]) -> Html:
    settings = next(iter(plan.methods().values()))
    seeds = plan.seed_count()
    note = (
        "After Zhang et al., “Codebook-Based Beam Tracking for Conformal Array-Enabled UAV MmWave "
        f"Networks” (2021). Every method flies the same {seeds} Smooth-Turn "
        f"flight{'s' * (seeds != 1)} of {settings.sim.duration:g} s, scored from "
        f"{scored_slots(settings).start * settings.timing.slot:g} s on. All values are measured "
        "here, and none is taken from the paper's curves."
    )
    if settings.sim.duration < LEARNING_TIME:
        note += " Flights this short leave the paper's GPs little to learn from."
    tiles = element("dl", *_tiles(plan, tables), class_="tiles")
    return section("The paper, reproduced", note, tiles)


def _tiles(plan: Plan, tables: Mapping[str, Table]) -> Iterator[Html]:
    def tile(title: str, value: str, unit: str, detail: str) -> Html:
        figures = element("dd", element("strong", value), unit, element("small", detail))
        return element("div", element("dt", title), figures)

    claims = tables["claims"]
    for method in claims.distinct("method"):
        verdicts = [row["verdict"] for row in claims.where(method=method).rows]
        rest = f"{verdicts.count(FAILED)} failed, {verdicts.count(UNSETTLED)} {UNSETTLED}"
        title, held = f"Claims, {method}", verdicts.count(HELD)
        if withheld := verdicts.count(TOO_LITTLE):
            # A count of the rest would read as a score.
            detail = f"for {withheld} claims; {held} held, {rest}"
            yield tile(title, TOO_LITTLE.capitalize(), "", detail)
        else:
            yield tile(title, str(held), f"of {len(verdicts)} held", rest)
    for method, own in plan.methods().items() if "beamwidth" in tables else ():
        case = {"method": method, "beamwidth": own.beamwidth.method, "power_w": 0.06}
        (row,) = tables["beamwidth"].where(**case).rows
        mean, _, spread = MEASURES["sum_se_bps_hz"].text(row["sum_se_bps_hz"]).partition(" ")
        detail = "2 followers at 0.06 W, from figure 8"
        yield tile(f"Sum SE, {method}", mean, f"{spread} bit/s/Hz", detail)


def _claims(table: Table) -> Html:
    def cell(row: Mapping[str, Any]) -> Html:
        verdict = element("strong", row["verdict"], class_=_VERDICT_CLASSES[row["verdict"]])
        explanation = element("div", row["explanation"], class_="note", style="margin: 0")
        return shell.join(verdict, " · ", row["evidence"], explanation)

    rows = []
    for claim in table.distinct("claim"):
        verdicts = table.where(claim=claim).rows
        figure = verdicts[0]["table"].partition("_")[0]
        test = element("div", verdicts[0]["test"], class_="note", style="margin: 0")
        link = element("a", _NUMBERS[figure], href=f"#{figure}")
        rows.append([link, element("div", claim, test, style="width: 24em"), *map(cell, verdicts)])
    note = (
        "Schemes are compared flight by flight. A claim held if each case of its test passes, on "
        f"every one of {LEAST_SEEDS} or more seeds, or with its whole confidence "
        "interval; it failed if any case misses so. The figures in the tests are our reading of "
        "the paper's words, apart from its 99% and its 4 ms. SE is quoted at 0.06 W, as a mean "
        "over the cases."
    )
    header = ["Fig.", "Claim, and its test", *table.distinct("method")]
    return section("The paper's claims", _note(note, "claims"), shell.table(header, rows))


def _figure(name: str, tables: Mapping[str, Table]) -> Html:
    panel, whole = PANELS[name], tables[name]
    plots = (
        element(
            "div", element("h3", method), figure_html(panel.draw(whole.where(method=method), whole))
        )
        for method in whole.distinct("method")
    )
    note = _note(panel.note, *(table for table in tables if table.partition("_")[0] == name))
    pair = element("div", *plots, class_="pair") if whole.rows else "No forecast was ever made."
    return element("div", section(f"{_NUMBERS[name]}. {panel.title}", note, pair), id=name)


def _comparison(name: str, table: Table) -> Html:
    keys = varied(table)
    plots = map(figure_html, comparison_plots(name, table))
    listings = []
    for scene in table.distinct("flights"):
        header, rows = listing(table.where(flights=scene), LISTED[name])
        align = "l" * len(keys) + "r" * len(LISTED[name])
        listings += [element("h3", scene), shell.table(header, rows, align)]
    pair = element("div", *plots, class_="pair")
    seeds = len(table.rows[0]["share"])
    note = f"Whole runs on the same flights, with {seeds} seed{'s' * (seeds != 1)}. {_NOTES[name]}"
    return section(name.capitalize(), _note(note, name), pair, *listings)


def _setup(plan: Plan, with_methods: bool) -> Html:
    settings = plan.settings()
    array, radio = settings.array, settings.radio
    note = (
        f"Where a plot does not vary them: {array.columns} columns, {settings.leader.rows} rows on "
        f"the leader and {settings.follower.rows} on followers, a wavelength of "
        f"{1e3 * radio.wavelength:g} mm, {radio.power:g} W, and noise over "
        f"{radio.bandwidth / 1e9:g} GHz with a noise figure of {radio.noise_figure:g} dB. "
        f"A run is in outage while a link is below {radio.outage_threshold:g} dB. "
        "Every setting is in "
    )
    methods = {name: own.flat() for name, own in plan.methods().items()} if with_methods else {}
    differences = [
        [element("code", key), *values]
        for key in settings.flat()
        if len(set(values := [cell_text(own[key]) for own in methods.values()])) > 1
    ]
    table = shell.table(["The methods differ in", *methods], differences) if differences else ""
    manifest = element("a", "study.json", href="study.json")
    return section("Set-up", shell.join(note, manifest, "."), table)
