"""``cca-beam settings``."""

from __future__ import annotations

import argparse
import re
import shutil
import textwrap

from cca_beam_tracking.cli.options import add_settings_options, settings_from
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.spelling import did_you_mean
from cca_beam_tracking.settings.declaration import Declaration
from cca_beam_tracking.settings.loading import presets
from cca_beam_tracking.settings.reference import allowed, written


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "words",
        nargs="*",
        metavar="WORD",
        help="list only the settings with all of these in their key, meaning, unit or choices",
    )
    parser.add_argument(
        "--changed", action="store_true", help="list only those that differ from the defaults"
    )
    add_settings_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """List the settings, with the values that ``--config`` and ``--set`` give them."""
    settings = settings_from(arguments)
    values, declarations = settings.flat(), settings.declarations()
    search = " ".join(arguments.words)
    found = {key: one for key, one in declarations.items() if _matches(search, key, one)}
    if not found:
        hint = did_you_mean(search, declarations, "with no word, all are listed")
        raise InputError(f"no setting mentions {search!r}; {hint}")
    if arguments.changed:
        found = {key: one for key, one in found.items() if values[key] != one.default}
    for key, declared in found.items():
        print(_entry(key, values[key], declared), end="\n\n")
    print(f"{len(found)} of {len(declarations)} settings. Change one with --set KEY=VALUE.")
    print(f"Presets for --config: {', '.join(presets())}.")


def _matches(search: str, key: str, declared: Declaration) -> bool:
    """Whether each word begins one of the setting's: ``rate`` must not find ``calibrate``."""
    text = " ".join((key, declared.meaning, declared.unit, *declared.choices)).lower()
    return all(re.search(rf"(?<![a-z]){re.escape(word)}", text) for word in search.lower().split())


def _entry(key: str, value: object, declared: Declaration) -> str:
    heading = f"{key} = {written(value)} {declared.unit}".rstrip()
    if value != declared.default:
        heading += f"  (default {written(declared.default)})"
    width = max(min(shutil.get_terminal_size().columns, 100), 40)
    text = f"{declared.meaning} [{allowed(declared)}]"
    indent = " " * 4
    return f"{heading}\n" + textwrap.fill(
        text, width, initial_indent=indent, subsequent_indent=indent
    )
