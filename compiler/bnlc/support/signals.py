"""Signals end the command at once. The few places where that would leave a mess put them off."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator

INTERRUPTED = 130

_ENDING = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


def exit_on_ctrl_c() -> None:
    """Exits without an exception, which imports and finalisers may print, drop or replace."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit)


def _exit(*_: object) -> None:
    os._exit(INTERRUPTED)


def signals_held() -> contextlib.AbstractContextManager[None]:
    """For a short block, which is always finished."""
    return _put_off(_ENDING, lambda count: False)


def first_ctrl_c_held() -> contextlib.AbstractContextManager[None]:
    """For a block that may wait for ever, so that any other signal must get through."""
    return _put_off([signal.SIGINT], lambda count: count > 1)


def unwound_by_signals() -> contextlib.AbstractContextManager[None]:
    """For a block that is left at once, but cleans up on its way out."""
    return _put_off(_ENDING, lambda count: count == 1)


def unwound_by_ctrl_c() -> contextlib.AbstractContextManager[None]:
    """For a block that computes. SIGTERM gets no handler, as one would wait for native code."""
    return _put_off([signal.SIGINT], lambda count: True)


@contextlib.contextmanager
def _put_off(numbers: Iterable[int], leaves_block: Callable[[int], bool]) -> Iterator[None]:
    """The first signal takes effect after the block. `leaves_block` is told how many have come."""
    caught: list[int] = []

    def catch(number: int, _: object) -> None:
        caught.append(number)
        if leaves_block(len(caught)):
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in numbers if is_main}
    before = {number: old for number, old in handlers.items() if old not in (signal.SIG_IGN, None)}
    try:
        for number in before:
            signal.signal(number, catch)
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
        if caught:
            signal.raise_signal(caught[0])
