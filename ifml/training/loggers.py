"""The default Lightning logger."""

from contextlib import suppress

from lightning.pytorch.loggers import CSVLogger


class TolerantCSVLogger(CSVLogger):
    """Lightning's CSV logger, except that a file that is open in another program does not end the run.

    Windows lets nobody write to a file that Excel has open. The rows are kept, and written once it is closed.
    """

    def save(self) -> None:
        with suppress(PermissionError):
            super().save()
