"""Text files, whatever their encoding and line ends."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from ifml.core.errors import IfmlError
from ifml.reading.file_errors import defer_warning
from ifml.reading.limits import MAX_LINE_CHARACTERS, require_at_most

GZIP_SIGNATURE = b"\x1f\x8b"
SNIFFED_BYTES = 4096  # of the start of a file, to tell its format
_BLOCK_CHARACTERS = 1 << 20
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_EASTERN_PAGES = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
# An editor may leave a few Windows bytes in a file that is otherwise UTF-8.
_STRAY_BYTES = "ifml.windows-1252"


def _decode_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _decode_stray_bytes)


def text_blocks(path: Path, sample_bytes: int = _BLOCK_CHARACTERS) -> Iterator[str]:
    """A file's text, in blocks of whole lines that end in a line feed.

    The encoding is judged from the first `sample_bytes`.
    """
    with path.open("rb") as file:
        opener = gzip.open if file.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE else open
    with cast(IO[bytes], opener(path, "rb")) as file:
        encoding = _encoding(file.read(sample_bytes))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, errors=_STRAY_BYTES) as text:
            while block := text.read(_BLOCK_CHARACTERS):
                block += text.readline(MAX_LINE_CHARACTERS + 1)
                last_line = len(block) - block.rfind("\n", 0, -1) - 2
                require_at_most(last_line, MAX_LINE_CHARACTERS, "characters in a line")
                # Joined files keep their marks, and old programs pad the end.
                for stray in "\ufeff\0\x1a":
                    block = block.replace(stray, "") if stray in block else block  # looking is quicker
                yield block if block.endswith("\n") else block + "\n"


def is_text(start: bytes) -> bool:
    """Whether the first bytes of a file are text in some encoding."""
    start = start[:SNIFFED_BYTES].rstrip(b"\0")
    control_bytes = len(re.findall(rb"[\0-\x08\x0e-\x19]", start))
    return bool(start) and (control_bytes <= max(len(start) / 100, 1) or _marked_or_wide(start) is not None)


def _marked_or_wide(sample: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 if every other byte is zero."""
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    start = sample[:SNIFFED_BYTES].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd) and (b"\n" in start or b"\r" in start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _encoding(sample: bytes) -> str:
    if encoding := _marked_or_wide(sample):
        return encoding
    if sample[:SNIFFED_BYTES].strip(b"\0") and not is_text(sample):
        raise IfmlError(
            "is not text, nor a known binary format (WFDB needs its .hea file, and only text is read "
            "while compressed); export it as CSV"
        )
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    invalid = as_utf8.count("\ufffd")
    valid = len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - invalid
    return "utf-8" if valid >= 2 * invalid else _code_page(sample)


def _code_page(sample: bytes) -> str:
    """Western text has an accent here and there, too few to detect; other scripts have whole words."""
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:200])
    match = from_bytes(worded[:20_000], cp_isolation=_EASTERN_PAGES).best()
    encoding = match.encoding if match else "cp1252"
    defer_warning(
        "encoding", f"its encoding was guessed to be {encoding}; if names look wrong, save it as UTF-8"
    )
    return encoding
