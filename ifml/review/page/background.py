"""Slow work on another thread, so that the page goes on answering."""

import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from bokeh.document import Document

from ifml.core.errors import IfmlError


class Background:
    """Runs one task at a time. The newest replaces any that waits, and outdates any that runs."""

    def __init__(self, document: Document, on_error: Callable[[str], None]) -> None:
        self._document, self._on_error = document, on_error
        self._waiting: tuple[Callable[[], Any], Callable[[Any], None]] | None = None
        self._is_busy = False

    def run(self, task: Callable[[], Any], on_done: Callable[[Any], None]) -> None:
        self._waiting = task, on_done
        if not self._is_busy:
            self._start_waiting()

    def _start_waiting(self) -> None:
        if self._waiting:
            # A daemon does not hold up Ctrl-C.
            threading.Thread(target=self._work, args=self._waiting, daemon=True).start()
            self._waiting, self._is_busy = None, True

    def _work(self, task: Callable[[], Any], on_done: Callable[[Any], None]) -> None:
        try:
            deliver = partial(on_done, task())
        except IfmlError as error:
            deliver = partial(self._on_error, str(error))
        except Exception as error:  # the page must say so, and the other recordings must stay open to review
            logging.getLogger(__name__).exception("unexpected error")
            deliver = partial(self._on_error, f"unexpected {type(error).__name__}: {error}")
        if self._document.session_context is not None:  # the page may have been closed meanwhile
            self._document.add_next_tick_callback(partial(self._finish, deliver))

    def _finish(self, deliver: Callable[[], None]) -> None:
        self._is_busy = False
        if self._waiting:
            self._start_waiting()
        else:
            deliver()
