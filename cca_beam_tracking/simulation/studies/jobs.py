"""Runs as jobs: named by all that decides their result, cached, and spread over workers."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import logging
import logging.handlers
import queue
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

import cca_beam_tracking
from cca_beam_tracking.errors import InputError
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.results import write_atomically

Result = dict[str, Any]
"""What a job returns: anything that JSON can hold."""

_CONNECT_TIMEOUT = 10  # s
_log = logging.getLogger(__name__)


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
        return text_digest(repr((_code_version(), call, self.content, content_digest(files))))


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
def _code_version() -> str:
    """The version, with a digest of the source: a checkout changes between releases."""
    sources = sorted(Path(cca_beam_tracking.__file__).parent.rglob("*.py"))
    return f"{cca_beam_tracking.__version__}+{content_digest(sources)}"


def execute(
    jobs: Iterable[Job], cache: Path, processes: int | None = None, scheduler: str | None = None
) -> dict[str, Result]:
    """Return each job's result by its key, running only those that ``cache`` lacks.

    This process writes the cache as each job ends, so workers need no access to it.
    """
    by_key = {job.key: job for job in jobs}
    cache.mkdir(exist_ok=True)
    records = {key: found for key in by_key if (found := _read(cache / f"{key}.json"))}
    missing = [(key, job) for key, job in by_key.items() if key not in records]
    if missing:
        calls = (joblib.delayed(_record)(key, job) for key, job in missing)
        with (
            _backend(processes, scheduler, len(missing)),
            joblib.Parallel(return_as="generator_unordered", batch_size=1) as parallel,
            logging_redirect_tqdm(),
            tqdm(total=len(by_key), initial=len(records), unit="run", mininterval=1) as progress,
        ):
            for key, text in parallel(calls):
                write_atomically(cache / f"{key}.json", text)
                records[key] = json.loads(text)
                progress.update()
    for warning in dict.fromkeys(text for key in by_key for text in records[key]["warnings"]):
        _log.warning("%s", warning)
    return {key: record["result"] for key, record in records.items()}


def _read(path: Path) -> dict[str, Any] | None:
    """Return a cached record, or nothing if it is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return record if isinstance(record, dict) and {"result", "warnings"} <= set(record) else None


def _record(key: str, job: Job) -> tuple[str, str]:
    with collected_warnings() as warnings:
        result = job.function(job.settings, *job.arguments)
    return key, json.dumps({"result": result, "warnings": warnings})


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


@contextlib.contextmanager
def _backend(processes: int | None, scheduler: str | None, jobs: int) -> Iterator[None]:
    if scheduler is None:
        count = min(processes or joblib.cpu_count(), jobs)
        with joblib.parallel_config("loky", n_jobs=count, inner_max_num_threads=1):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package's extra 'dask'") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {scheduler!r} has no workers") from None
        with joblib.parallel_config("dask", n_jobs=-1, client=client):
            yield
