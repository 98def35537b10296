"""Ctrl-C, and the SIGTERM of a batch system, as one dependable KeyboardInterrupt."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Yields a check to call often. The compiler can swallow a KeyboardInterrupt, or turn it into
    another error, so the signal is also remembered.
    """
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        check()

    def check() -> None:
        if received:
            raise KeyboardInterrupt

    usual: dict[int, Any] = {
        signal.SIGINT: signal.default_int_handler,
        signal.SIGTERM: signal.SIG_DFL,
    }
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [n for n, handler in usual.items() if in_main_thread and signal.getsignal(n) == handler]
    for number in taken:
        signal.signal(number, handle)
    try:
        yield check
    except Exception:
        check()
        raise
    finally:
        for number in taken:
            signal.signal(number, usual[number])


@contextlib.contextmanager
def interrupts_held() -> Iterator[None]:
    """Put off an interrupt until the end. Processes started inside inherit a block on Ctrl-C.

    The block alone is not enough: another thread would take the signal, and Python would still
    run its handler in this one.
    """
    received: list[int] = []

    def deliver() -> None:
        if received:
            signal.raise_signal(received[0])

    with contextlib.ExitStack() as undo:
        undo.callback(deliver)
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    undo.callback(signal.signal, number, handler)
                    signal.signal(number, lambda number, _: received.append(number))
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
