"""A study's folder: resumed by the same study, and closed to any other."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cca_beam_tracking import __version__
from cca_beam_tracking.errors import InputError
from cca_beam_tracking.simulation import results
from cca_beam_tracking.simulation.studies.jobs import text_digest

MANIFEST, PAGE, CACHE = "study.json", "study.html", "cache"


def open_folder(
    out: str | None,
    overwrite: bool,
    keys: Iterable[str],
    files: Iterable[str],
    description: Mapping[str, Any],
) -> Path:
    """Return the folder for the study whose jobs have ``keys``, and which will write ``files``.

    Without ``out`` it is named after the study, so that the same command finds it again.
    """
    files = sorted(files)
    identity = text_digest(repr((sorted(keys), files, description)))
    folder = Path(out).expanduser() if out else Path("results", f"study-{identity[:8]}")
    earlier = _manifest(folder)
    if earlier.get("identity") == identity:
        return folder
    if earlier and not overwrite:
        raise InputError(
            f"{folder} holds a study with other settings, flights or code; "
            "name another output folder, or pass --overwrite"
        )
    names = {MANIFEST, *files, *(Path(str(name)).name for name in earlier.get("files", ()))}
    in_the_way = [folder / name for name in sorted(names) if os.path.lexists(folder / name)]
    if in_the_way and not overwrite:
        raise results.earlier_results(in_the_way[0])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}; name another folder") from None
    for file in in_the_way:
        file.unlink()
    header = {"format_version": results.FORMAT_VERSION, "version": __version__}
    results.write_json(
        folder / MANIFEST, {**header, "identity": identity, "files": files, **description}
    )
    return folder


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        return results.read_json(folder / MANIFEST)
    except InputError:
        return {}
