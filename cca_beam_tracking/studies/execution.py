"""Runs jobs through joblib, here or on a Dask cluster, and keeps each result as it comes."""

from __future__ import annotations

import contextlib
import json
import logging
import signal
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

import joblib
from tqdm import tqdm

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.files import write_atomically
from cca_beam_tracking.common.libraries import require_release
from cca_beam_tracking.studies.jobs import Job, Result, code_version, collected_warnings

_CONNECT_TIMEOUT = 10  # s
_log = logging.getLogger(__name__)


def execute(jobs: Iterable[Job], cache: Path) -> dict[str, Result]:
    """Return each job's result by its key, running only those that the folder ``cache`` lacks.

    This process writes the cache as each job ends, so workers need no access to it.
    """
    by_key = {job.key: job for job in jobs}
    records = {key: found for key in by_key if (found := _read(cache / f"{key}.json"))}
    missing = [(key, job) for key, job in by_key.items() if key not in records]
    if missing:
        with (
            contextlib.closing(_results(missing)) as results,
            tqdm(total=len(by_key), initial=len(records), unit="run", smoothing=0) as progress,
        ):
            for key, text in results:
                write_atomically(cache / f"{key}.json", text)
                records[key] = json.loads(text)
                progress.update()
    for warning in dict.fromkeys(text for key in by_key for text in records[key]["warnings"]):
        _log.warning("%s", warning)
    return {key: record["result"] for key, record in records.items()}


def _results(jobs: list[tuple[str, Job]]) -> Any:
    parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
    with warnings.catch_warnings():
        # joblib remarks on the jobs that an interrupt or an error cancels.
        warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)", UserWarning)
        try:
            yield from parallel(joblib.delayed(_record)(key, job) for key, job in jobs)
        except BrokenExecutor:
            raise OSError(
                "a worker process died, perhaps for lack of memory; "
                "the same command resumes, and --jobs sets how many run at once"
            ) from None


def _read(path: Path) -> dict[str, Any] | None:
    """Return a cached record, or nothing if it is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return record if isinstance(record, dict) and {"result", "warnings"} <= set(record) else None


def _record(key: str, job: Job) -> tuple[str, str]:
    with collected_warnings() as messages:
        result = job.function(job.settings, *job.arguments)
    return key, json.dumps({"result": result, "warnings": messages})


@contextlib.contextmanager
def workers(processes: int | None, scheduler: str | None) -> Iterator[None]:
    """Make :func:`execute` use so many processes (by default one a core), or a Dask cluster."""
    require_release("joblib", (1, 5))
    if scheduler is None:
        # Ctrl-C reaches the workers too. They leave it to this process, which ends them.
        deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        with joblib.parallel_config(
            "loky", n_jobs=processes or -1, inner_max_num_threads=1, **deaf
        ):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    if not scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
    with client:
        _require_fit_workers(client, scheduler)
        with joblib.parallel_config("dask", n_jobs=-1, client=client):
            yield


def _require_fit_workers(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT)
    except TimeoutError:
        raise InputError(f"the Dask scheduler at {scheduler!r} has no workers") from None
    for worker, version in client.run(code_version, on_error="return").items():
        if version != code_version():
            raise InputError(
                f"the Dask worker at {worker} does not have this very version of "
                f"cca_beam_tracking ({version!s:.80}); install the same on every host"
            )
