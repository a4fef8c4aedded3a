"""``cca-beam study``."""

from __future__ import annotations

import argparse
import sys

from cca_beam_tracking.cli.options import add_output_options, add_settings_options
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.report.study import study_page
from cca_beam_tracking.report.study_images import study_images
from cca_beam_tracking.report.study_text import study_text
from cca_beam_tracking.settings.loading import parse_overrides
from cca_beam_tracking.studies import catalogue, claims
from cca_beam_tracking.studies.execution import execute, workers
from cca_beam_tracking.studies.folder import IMAGE_FORMATS, IMAGES, PAGE, StudyFolder
from cca_beam_tracking.studies.plan import QUICK_DURATION, QUICK_SEEDS, SEEDS, Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"{', '.join(catalogue.NAMES)}; with none, the paper's nine figures",
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"fewer seeds, and the first {QUICK_DURATION:g} s of each flight",
    )
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="run each of a setting's values; repeat it for every combination of several",
    )
    parser.add_argument(
        "--flights",
        action="append",
        nargs="+",
        default=[],
        metavar="LOG",
        help="one scene's logs, the leader's first, for all but the paper's figures; may repeat",
    )
    parser.add_argument(
        "--truth",
        action="append",
        nargs="+",
        default=[],
        metavar="TRUTH",
        help="for feedback, what the vehicles of each --flights really did",
    )
    parser.add_argument(
        "--seeds",
        type=_count,
        metavar="N",
        help=f"seeds for each run ({SEEDS}; quick {QUICK_SEEDS}; on logs 1)",
    )
    parser.add_argument(
        "--images",
        type=_formats,
        default="pdf",
        metavar="FORMAT,...",
        help=f"write each figure as {', '.join(IMAGE_FORMATS)} or none (pdf)",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_count, metavar="N", help="processes (one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="send the runs to a Dask cluster")
    add_settings_options(parser)
    add_output_options(parser)


def _count(text: str) -> int:
    if not (text.strip().isdecimal() and 1 <= int(text) <= 1000):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1000")
    return int(text)


def _formats(text: str) -> list[str]:
    formats = [word for word in text.lower().replace(",", " ").split() if word != "none"]
    if not set(formats) <= set(IMAGE_FORMATS):
        raise argparse.ArgumentTypeError(f"{text!r} is not {', '.join(IMAGE_FORMATS)} or none")
    return formats


def run(arguments: argparse.Namespace) -> None:
    """Run the studies, and write their tables and their page."""
    plan = Plan(
        tuple(arguments.config) or "default",
        parse_overrides(arguments.set),
        arguments.quick,
        arguments.seeds,
    )
    studies = catalogue.choose(
        plan, arguments.names, arguments.sweep, arguments.flights, arguments.truth
    )
    names = [name for study in studies for name in study.tables]
    if set(names) & set(catalogue.FIGURES):
        names.append("claims")
    jobs = list(catalogue.jobs_of(studies))
    description = {
        "config": plan.name,
        "quick": plan.quick,
        "flights": arguments.flights,
        "settings": plan.settings().flat(),
    }
    with workers(arguments.jobs, arguments.scheduler):
        folder = StudyFolder(
            arguments.out,
            arguments.overwrite,
            {job.key for job in jobs},
            [PAGE, *(f"{name}.csv" for name in names)],
            description,
        )
        try:
            tables = catalogue.tabulate(studies, execute(jobs, folder.cache))
        except KeyboardInterrupt:
            kept = f"Finished runs are kept in {folder.path}; the same command resumes."
            print(kept, file=sys.stderr)
            raise
    if "claims" in names:
        tables = {"claims": claims.judge(tables, plan.methods()), **tables}
    texts: dict[str, str | bytes] = {
        f"{name}.csv": table.to_csv() for name, table in tables.items()
    }
    page = str(folder.path / PAGE)
    try:
        texts[PAGE] = study_page(plan, tables)
    except InputError as error:
        page = f"none, since {error}; the same command makes it later"
    figures = str(folder.path / IMAGES)
    try:
        texts |= study_images(tables, arguments.images)
    except InputError as error:
        figures = f"none, since {error}; the same command makes them later"
    left_alone = folder.save(texts)
    print(study_text(tables))
    if left_alone:
        print("This study had finished before, and its files are left as they were.")
    if arguments.images:
        print(f"Figures: {figures}")
    print(f"Page: {page}")
