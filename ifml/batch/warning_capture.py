"""Collect the warnings of one job while other threads of the process run other jobs."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_messages: ContextVar[list[str] | None] = ContextVar("messages", default=None)


class _Router:
    """Sends each warning to the list of the thread that issued it.

    Python's filters and handler belong to the whole process, so threads that each called `catch_warnings`
    would take one another's warnings. Here the first thread to enter installs one handler for all of them,
    and the last to leave removes it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._threads = 0
        self._installed = ExitStack()
        self._usual_handler = warnings.showwarning

    def __enter__(self) -> None:
        with self._lock:
            if not self._threads:
                self._usual_handler = warnings.showwarning
                self._installed.enter_context(warnings.catch_warnings())
                warnings.showwarning = self._route
            warnings.simplefilter("always", UserWarning)  # two files may earn the same words
            self._threads += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._threads -= 1
            if not self._threads:
                self._installed.close()

    def _route(self, message: Warning | str, *details: Any, **more: Any) -> None:
        messages = _messages.get()
        if messages is None:
            self._usual_handler(message, *details, **more)
        elif str(message) not in messages:
            messages.append(str(message))


_ROUTER = _Router()


@contextmanager
def captured_warnings() -> Iterator[list[str]]:
    """Yield a list that receives, once each, the warnings that this thread issues in the block."""
    messages: list[str] = []
    token = _messages.set(messages)
    try:
        with _ROUTER:
            yield messages
    finally:
        _messages.reset(token)
