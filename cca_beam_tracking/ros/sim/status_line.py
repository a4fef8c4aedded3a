"""A run's progress, as the evaluator prints it."""

from __future__ import annotations

import sys
import time


class StatusLine:
    """One line that is rewritten on a terminal; elsewhere, a new line now and then."""

    def __init__(self) -> None:
        self._terminal = sys.stdout.isatty()
        self._began = self._next = time.monotonic()

    def due(self) -> bool:
        return time.monotonic() >= self._next

    def show(self, text: str) -> None:
        now = time.monotonic()
        self._next = now + (0.25 if self._terminal else min(2 + (now - self._began) / 10, 60))
        print(f"\r{text}\x1b[K" if self._terminal else f"{text}\n", end="", flush=True)

    def clear(self) -> None:
        if self._terminal:
            print("\r\x1b[K", end="")
