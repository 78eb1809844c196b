"""Show that a long step is still running."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# With the polling interval and a margin for a busy machine, no silence lasts five seconds.
_LONGEST_SILENCE_S = 3.5
_POLLS_PER_SILENCE = 14

logger = logging.getLogger(__name__)
_package_logger = logging.getLogger("ifml")


class _LatestMessage(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.logged_at = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        self.logged_at = time.monotonic()


@contextmanager
def heartbeat(longest_silence_s: float = _LONGEST_SILENCE_S) -> Iterator[None]:
    """Log a line whenever the package has logged nothing for a while.

    If the program has not set logging up, as in a notebook, the package's messages are printed meanwhile.
    """
    latest, finished, started = _LatestMessage(), threading.Event(), time.monotonic()

    def beat() -> None:
        while not finished.wait(longest_silence_s / _POLLS_PER_SILENCE):
            if time.monotonic() - latest.logged_at > longest_silence_s:
                logger.info(f"  still working after {time.monotonic() - started:.0f} s")

    with ExitStack() as undo:
        handlers: list[logging.Handler] = [latest]
        if not _package_logger.hasHandlers():
            handlers.append(logging.StreamHandler(sys.stdout))
            if _package_logger.level == logging.NOTSET:
                undo.callback(_package_logger.setLevel, logging.NOTSET)
                _package_logger.setLevel(logging.INFO)
        for handler in handlers:
            _package_logger.addHandler(handler)
            undo.callback(_package_logger.removeHandler, handler)
        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        undo.callback(thread.join)
        undo.callback(finished.set)
        yield
