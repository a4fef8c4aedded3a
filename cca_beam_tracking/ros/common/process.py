"""A node's process, from its start to a clean end."""

from __future__ import annotations

import contextlib
import gc
import os
import select
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent import futures
from pathlib import Path
from typing import TYPE_CHECKING

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.libraries import naming_missing
from cca_beam_tracking.ros.common.names import LAUNCHER

if TYPE_CHECKING:
    from rclpy.executors import Executor

    from cca_beam_tracking.ros.common.node import SettingsNode
    from cca_beam_tracking.ros.common.slot_loop import SlotLoop

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PARENT_PERIOD = 0.5
_WAKE_AGAIN = 0.05


def prepare_process() -> None:
    """Set a node's process up. Executables call it before the imports, which take seconds."""
    # Until the node exists there is nothing to save.
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    # The matrices are small: more BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def run_node(*creators: Callable[[], SettingsNode]) -> int:
    """Run the nodes that ``creators`` return until one stops, and return the exit status."""
    prepare_process()
    try:
        with naming_missing():
            _spin(creators)
    except (InputError, OSError) as error:
        with contextlib.suppress(OSError):
            print(f"{Path(sys.argv[0]).name}: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        # Python drops its handlers as it exits, and launchers repeat their signal.
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _spin(creators: Sequence[Callable[[], SettingsNode]]) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    # rclpy's handlers would end the context in the middle of a callback.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(rclpy.try_shutdown)
        executor = SingleThreadedExecutor()
        nodes = []
        for create in creators:
            nodes.append(node := create())
            cleanup.callback(node.destroy_node)
            executor.add_node(node)
        for node in nodes:
            node.start()
        # The executor's own wake() makes it wait anew, and does not end its turn.
        wake = node.create_guard_condition(lambda: None).trigger
        _watch(node.stop, wake)
        # A full collection would walk all that the imports made, and take several slots.
        gc.freeze()
        try:
            if node.loop:
                _run_slots(node.loop, nodes, executor, wake)
            else:
                while all(node.running for node in nodes):
                    executor.spin_once()
        except BaseException:
            # On a full disk closing fails too, and must not hide the first error.
            with contextlib.suppress(OSError):
                _close(nodes)
            raise
        _close(nodes)


def _run_slots(
    loop: SlotLoop, nodes: Sequence[SettingsNode], executor: Executor, wake: Callable[[], None]
) -> None:
    """The executor is left with the parameter services, and sleeps on a thread of its own."""

    def serve() -> None:
        while nodes[-1].running:
            executor.spin_once()

    with futures.ThreadPoolExecutor(1) as thread:
        serving = thread.submit(serve)
        serving.add_done_callback(lambda _: nodes[-1].stop())
        try:
            while all(node.running for node in nodes):
                loop.turn()
        finally:
            nodes[-1].stop()
            # Fast DDS's wait can lose a guard's trigger.
            while not serving.done():
                wake()
                futures.wait([serving], _WAKE_AGAIN)
    serving.result()


def _close(nodes: Sequence[SettingsNode]) -> None:
    with contextlib.ExitStack() as closing:
        for node in nodes:
            closing.callback(node.close)


def _watch(stop: Callable[[], None], wake: Callable[[], None]) -> None:
    """Stop between two callbacks on a signal, or when the launcher has gone."""
    # Python's own handlers cannot run while the executor waits, but this pipe is written at once.
    signalled, write_end = os.pipe()
    os.set_blocking(write_end, False)
    signal.set_wakeup_fd(write_end)
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    launcher = int(os.environ.get(LAUNCHER, 0))

    def wait() -> None:
        while not select.select([signalled], [], [], _PARENT_PERIOD if launcher else None)[0]:
            if os.getppid() != launcher:
                break
        stop()
        wake()

    threading.Thread(target=wait, daemon=True).start()


def give_way() -> None:
    """Let the slots' work go before the calling thread's. On Linux each has its priority."""
    if sys.platform == "linux":
        os.nice(10)
