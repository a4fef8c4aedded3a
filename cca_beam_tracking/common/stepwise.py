"""Long work, done a short step at a time when its owner has a moment to spare."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_running = threading.local()


def end_step() -> None:
    """Mark a place at which work may be held. Outside a ``StepwiseExecutor`` it does nothing."""
    if executor := getattr(_running, "executor", None):
        executor._hand_back()


class StepwiseExecutor(ThreadPoolExecutor):
    """Its work runs only within :meth:`step`, and so never competes for the interpreter.

    The thread is there only to keep the stack of work that is held, such as an optimiser's.
    One thread owns the executor, and makes every call.
    """

    def __init__(self) -> None:
        super().__init__(1, initializer=setattr, initargs=(_running, "executor", self))
        self._go, self._held = threading.Semaphore(0), threading.Semaphore(0)
        self._unfinished = 0
        self._stopping = False

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        def work() -> _Result:
            self._wait()
            return fn(*args, **kwargs)

        future = super().submit(work)
        self._unfinished += 1
        future.add_done_callback(self._finish)
        return future

    def step(self) -> bool:
        """Run the oldest work up to its next ``end_step``. Return whether there was any."""
        if not self._unfinished:
            return False
        self._go.release()
        self._held.acquire()
        return True

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Abandon the work that is left: nobody would step it."""
        self._stopping = True
        self._go.release(self._unfinished + 1)
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _hand_back(self) -> None:
        self._held.release()
        self._wait()

    def _wait(self) -> None:
        self._go.acquire()
        if self._stopping:
            raise CancelledError

    def _finish(self, _: Future[Any]) -> None:
        self._unfinished -= 1
        self._held.release()
