"""Runs as jobs, each named by all that decides its result."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import logging.handlers
import queue
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cca_beam_tracking
from cca_beam_tracking.settings import Settings

Result = dict[str, Any]
"""What a job returns: anything that JSON can hold."""

_BYSTANDERS = ("cli", "msg", "nodes", "report", "ros")
"""The subpackages whose code decides no result. All others count, new ones too."""


@dataclass(frozen=True)
class Job:
    """The call ``function(settings, *arguments)``."""

    function: Callable[..., Result]
    settings: Settings
    arguments: tuple[Any, ...] = ()
    content: str = ""
    """The digest of the files that the arguments name."""

    @functools.cached_property
    def key(self) -> str:
        """A name that changes with the code, the settings, the arguments and the files read."""
        values = self.settings.flat()
        # The shared key decides no result, and nothing derived from it may be saved.
        named = (value for key, value in values.items() if key != "control.key_file")
        files = [file for value in named if (file := _named_file(value))]
        call = (self.function.__module__, self.function.__name__, values, self.arguments)
        return text_digest(repr((code_version(), call, self.content, content_digest(files))))


def text_digest(text: str) -> str:
    """Return a short name for a text."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:24]


def content_digest(paths: Iterable[Path]) -> str:
    """Return a digest of the bytes in some files, and in the files under some folders."""
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(filter(Path.is_file, (path, *path.rglob("*")))):
            with file.open("rb") as stream:
                while chunk := stream.read(1 << 20):
                    digest.update(chunk)
                digest.update(str(stream.tell()).encode())
    return digest.hexdigest()


def _named_file(value: object) -> Path | None:
    with contextlib.suppress(OSError, RuntimeError):
        if isinstance(value, str) and Path(value).expanduser().is_file():
            return Path(value).expanduser()
    return None


@functools.cache
def code_version() -> str:
    """Return the version, with a digest of the source: a checkout changes between releases."""
    package = Path(cca_beam_tracking.__file__).parent
    return f"{cca_beam_tracking.__version__}+{source_digest(package)}"


def source_digest(package: Path) -> str:
    """Return a digest of the code under a package's folder that can decide a result."""
    files = sorted(package.glob("*/**/*.py"))
    return content_digest(f for f in files if f.relative_to(package).parts[0] not in _BYSTANDERS)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep the package's warnings in a list, so that a hundred runs need give each only once."""
    logger = logging.getLogger(cca_beam_tracking.__name__)
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handler = logging.handlers.QueueHandler(records)
    messages: list[str] = []
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield messages
    finally:
        logger.removeHandler(handler)
        logger.propagate = True
        messages.extend(records.get().getMessage() for _ in range(records.qsize()))
