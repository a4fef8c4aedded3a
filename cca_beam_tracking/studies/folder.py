"""A study's folder: resumed by the same study, and closed to any other."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cca_beam_tracking import __version__
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation import results
from cca_beam_tracking.studies.jobs import text_digest

MANIFEST, PAGE = "study.json", "study.html"
IMAGES, IMAGE_FORMATS = "figures", ("pdf", "svg", "png")
"""The folder that holds an image of each table's plot, under the table's name."""


class StudyFolder:
    """Where a study keeps its runs and its files. Earlier files go only once the new are ready.

    Parameters
    ----------
    out
        Without it the folder is named after the study, so that the same command finds it again.
    keys
        Those of the study's jobs.
    files
        The names that :meth:`save` will be given, apart from images: they may be added later.
    description
        What the manifest says of the study.
    """

    def __init__(
        self,
        out: str | None,
        overwrite: bool,
        keys: Iterable[str],
        files: Iterable[str],
        description: Mapping[str, Any],
    ) -> None:
        files = sorted(files)
        identity = text_digest(repr((sorted(keys), files, description)))
        self.path = Path(out).expanduser() if out else Path("results", f"study-{identity[:8]}")
        self.cache = self.path / "cache"
        self._overwrite = overwrite
        self._manifest = {
            "format_version": results.FORMAT_VERSION,
            "version": __version__,
            "identity": identity,
            "files": files,
            **description,
        }
        self._earlier = _read_manifest(self.path)
        if not overwrite and self._earlier.get("identity") != identity:
            self._require_vacant([MANIFEST, *files, *_images_of(files)])
        try:
            self.cache.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot make {self.cache}: {error.strerror}; name another output folder"
            ) from None
        if not os.access(self.path, os.W_OK):
            raise InputError(f"cannot write in {self.path}; name another output folder")
        if not (self._earlier or overwrite):
            results.write_json(self.path / MANIFEST, self._manifest)

    def _require_vacant(self, names: Iterable[str]) -> None:
        if self._earlier:
            raise InputError(
                f"{self.path} holds a study {self._difference()}; "
                "name another output folder, or pass --overwrite"
            )
        for name in names:
            if os.path.lexists(self.path / name):
                raise results.earlier_results(self.path / name)

    def _difference(self) -> str:
        before = self._earlier.get("settings")
        for key, value in self._manifest["settings"].items() if isinstance(before, dict) else ():
            then = self._earlier["settings"].get(key, value)
            if (tuple(then) if isinstance(then, list) else then) != value:
                return f"with other settings ({key} was {then})"
        return "with other settings, seeds, flights or code"

    def save(self, texts: Mapping[str, str | bytes]) -> list[str]:
        """Write the files, and return the names of those that were there and are left alone."""
        if self._overwrite:
            listed = self._earlier.get("files")
            names = [Path(str(name)).name for name in listed] if isinstance(listed, list) else []
            for name in (*names, *_images_of(names)):
                (self.path / name).unlink(missing_ok=True)
            results.write_json(self.path / MANIFEST, self._manifest)
        kept = [name for name in texts if not self._overwrite and (self.path / name).exists()]
        for name, text in texts.items():
            if name not in kept:
                (self.path / name).parent.mkdir(exist_ok=True)
                results.write_atomically(self.path / name, text)
        return kept


def _images_of(files: Iterable[str]) -> list[str]:
    tables = [Path(name).stem for name in files if name.endswith(".csv")]
    return [f"{IMAGES}/{table}.{kind}" for table in tables for kind in IMAGE_FORMATS]


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        return results.read_json(folder / MANIFEST)
    except InputError:
        return {}
