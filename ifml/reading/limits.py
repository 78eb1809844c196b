"""Sizes past which a file is refused before memory is set aside for it."""

from ifml.core.errors import IfmlError

MAX_SAMPLES = 200_000_000  # a day at 2 kHz
MAX_GAP_SAMPLES = 50_000_000  # two days at 250 Hz
MAX_COLUMNS = 4096  # far more than any recorder has channels
MAX_LINE_CHARACTERS = 16_000_000  # room for a recording saved as one row
MAX_HEADER_BYTES = 16_000_000  # room for a WFDB header that lists half a million segments
MAX_CELLS = 30_000_000  # of a workbook, which is held whole
MAX_UNPACKED_BYTES = 2_000_000_000  # of a workbook, MATLAB or .vital file, likewise
MAX_NESTED_ARRAYS = 2_000_000  # in MATLAB's structs and cells, where each becomes a Python object


def require_at_most(count: float, limit: int, what: str) -> None:
    if not count <= limit:
        raise IfmlError(f"has more {what} than the limit of {limit:,}; export a smaller part of it")
