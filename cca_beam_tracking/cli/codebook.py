"""``cca-beam codebook``: export one layer of the codebook, or the table of its best few beams."""

from __future__ import annotations

import argparse
import math
import os
import re
from itertools import product
from pathlib import Path

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Beam
from cca_beam_tracking.antenna.codebook import Codebook
from cca_beam_tracking.antenna.export import write_csv, write_npz
from cca_beam_tracking.antenna.pattern_files import MOST_BEAMS, write_patterns
from cca_beam_tracking.antenna.patterns import sampled_grid
from cca_beam_tracking.antenna.table import beam_table
from cca_beam_tracking.cli.options import add_settings_options, settings_from
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation.table_reach import DISTANCE, table_reach

_MOST_BEAMS = 1_000_000
_MOST_WEIGHTS = 5_000_000
_ADVICE = "choose a smaller --layer, a greater --every, or the best few with --beams"
_TABLE_KEYS = ("codebook.table_size", "codebook.azimuth_span", "codebook.polar_span")
_DENSE_STRIDE = 4
"""The dense grid is computed, not stored, and is far finer than a file needs to be."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--role", choices=("leader", "follower"), default="follower", help="whose array (follower)"
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--beams", type=int, metavar="N", help="the best N beams, as with codebook.table_size"
    )
    which.add_argument(
        "--layer", metavar="ROWSxCOLUMNS", help="the codewords of a layer (the narrowest)"
    )
    parser.add_argument(
        "--every",
        type=int,
        metavar="N",
        help=f"a layer's every Nth codeword each way ({_DENSE_STRIDE}; 1 on the paper's grid)",
    )
    parser.add_argument(
        "--field-of-view",
        metavar="WIDTHxHEIGHT",
        help="design the N beams for so many degrees round array x (the whole sphere)",
    )
    content = parser.add_mutually_exclusive_group()
    content.add_argument("--weights", action="store_true", help="add each element's weight")
    content.add_argument(
        "--patterns",
        action="store_true",
        help="write the beams' gains, as beam_patterns takes them",
    )
    parser.add_argument(
        "--out", metavar="FILE", help="a .npz or .csv file (codebook.npz; patterns.csv)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    add_settings_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Write the file, and say what it holds."""
    settings = settings_from(arguments)
    for name in ("beams", "every"):
        if (count := getattr(arguments, name)) is not None and count < 1:
            raise InputError(f"--{name} {count} must be 1 or more")
    if arguments.beams:
        settings = settings.updated({"codebook.table_size": arguments.beams})
    if arguments.field_of_view is not None:
        if arguments.layer or not settings.codebook.table_size:
            raise InputError("--field-of-view is that of a table: give --beams too, and no --layer")
        settings = settings.updated(_spans(arguments.field_of_view))
    if getattr(settings, arguments.role).beam_patterns:
        raise InputError(f"with {arguments.role}.beam_patterns the radio has its beams already")
    usual = "patterns.csv" if arguments.patterns else "codebook.npz"
    out = _checked(
        Path(usual if arguments.out is None else arguments.out).expanduser(), arguments.overwrite
    )
    array, reach = build_array(settings, arguments.role), ""
    if settings.codebook.table_size and not arguments.layer:
        if arguments.every:
            raise InputError("--every thins a layer, and does not apply to a table of best beams")
        beams = beam_table(array, settings)
        gain, share = table_reach(settings, arguments.role)
        reach = (
            f"In view, the best has a mean gain of {gain:.1f} dBi. With such tables at both ends, "
            f"a link of {DISTANCE:g} m keeps a share of {share:.2f}.\n"
        )
        named = (
            f"{key}={value!r}"
            for key, value in settings.flat().items()
            if key in _TABLE_KEYS and value
        )
        note = f"The selector keeps to them with the setting {' and '.join(named)}."
    else:
        stride = arguments.every or (_DENSE_STRIDE if settings.codebook.grid == "dense" else 1)
        beams = _layer(Codebook(array, settings), arguments.layer, stride)
        note = f"They are {'all' if stride == 1 else f'1 in {stride} each way'} of their layer."
    if arguments.weights and len(beams) * beams[0].rows * beams[0].columns > _MOST_WEIGHTS:
        raise InputError(f"that would be over {_MOST_WEIGHTS:,} weights; {_ADVICE}")
    if arguments.patterns:
        if out.suffix.lower() != ".csv":
            raise InputError(f"--patterns writes a .csv file, not {out}")
        if len(beams) > MOST_BEAMS:
            raise InputError(f"a patterns file has at most {MOST_BEAMS:,} beams; {_ADVICE}")
        note = f"The setting {arguments.role}.beam_patterns={out} flies them."

    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            if arguments.patterns:
                write_patterns(file, sampled_grid(array, beams))
            elif out.suffix.lower() == ".csv":
                write_csv(file, beams, array, with_weights=arguments.weights)
            else:
                write_npz(
                    file, beams, array, settings, arguments.role, with_weights=arguments.weights
                )
        partial.replace(_checked(out, arguments.overwrite))
    finally:
        partial.unlink(missing_ok=True)
    size = f"{beams[0].rows} x {beams[0].columns}"
    print(f"{out}: {len(beams):,} beams of {size} elements for the {arguments.role}'s array")
    print(reach + note)


def _spans(text: str) -> dict[str, float]:
    """Return the settings for a field of view in degrees. Rounded, they can be typed again."""
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)°?\s*[xX×*]\s*(\d+(?:\.\d+)?)°?\s*", text)
    width, height = map(float, match.groups()) if match else (0, 0)
    if not (1 <= width <= 360 and 1 <= height <= 180):
        raise InputError(f"--field-of-view {text} is not one of 1x1 to 360x180 degrees")
    spans = (round(math.radians(degrees), 4) for degrees in (width, height))
    return dict(zip(_TABLE_KEYS[1:], spans, strict=True))


def _checked(out: Path, overwrite: bool) -> Path:
    if out.is_dir() or out.suffix.lower() not in (".npz", ".csv"):
        raise InputError(f"--out {out} must name a file that ends in .npz or .csv")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists; name another file with --out, or add --overwrite")
    return out


def _layer(codebook: Codebook, name: str | None, stride: int) -> list[Beam]:
    """Return codewords of the layer ``name``, or of the narrowest that always faces."""
    array = codebook.array
    rows, columns = array.rows, min(array.layout.facing_range[0], codebook.widest)
    if name is not None:
        match = re.fullmatch(r"\s*(\d{1,9})\s*[xX×*]\s*(\d{1,9})\s*", name)
        rows, columns = map(int, match.groups()) if match else (0, 0)
        if not (0 < rows <= array.rows and 0 < columns <= codebook.widest):
            raise InputError(f"--layer {name} is not one of 1x1 to {array.rows}x{codebook.widest}")
    azimuths, polars = (
        range(min(stride, count) // 2, count, stride)
        for count in codebook.grid(rows, columns)[1::2]
    )
    if len(azimuths) * len(polars) > _MOST_BEAMS:
        raise InputError(f"that would be over {_MOST_BEAMS:,} beams; {_ADVICE}")
    return [codebook.codeword(rows, columns, *index) for index in product(azimuths, polars)]
