"""Show on standard error that a command is at work, on a terminal and in a log alike."""

import threading
import time
from typing import Self

from rich.console import Console
from rich.status import Status
from rich.text import Text

_LONGEST_SILENCE_S = 3.5


class Progress:
    """A context in which a terminal shows a spinner with the current activity.

    A pipe or a log cannot redraw a line. It gets the activity as a new line whenever nothing else has been
    printed for a few seconds.
    """

    def __init__(self, activity: str) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
        self._activity = activity
        self._spinner = Status(Text(activity), console=self._console, spinner="line")
        self._started = self._last_printed = time.monotonic()
        self._finished = threading.Event()
        self._reminder = threading.Thread(target=self._remind, daemon=True)

    def __enter__(self) -> Self:
        if self._console.is_interactive:
            self._spinner.start()
        else:
            self._reminder.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """End the display before the context does. Lines can still be printed."""
        self._finished.set()
        if self._console.is_interactive:
            self._spinner.stop()
        else:
            self._reminder.join()

    def update(self, activity: str) -> None:
        self._activity = activity
        self._spinner.update(Text(activity))

    def print(self, line: str) -> None:
        self._last_printed = time.monotonic()
        self._console.print(line)

    def _remind(self) -> None:
        while not self._finished.wait(self._last_printed + _LONGEST_SILENCE_S - time.monotonic()):
            if time.monotonic() >= self._last_printed + _LONGEST_SILENCE_S:
                self.print(f"[{time.monotonic() - self._started:.0f} s] {self._activity}")
