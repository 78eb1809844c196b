"""How lines of text divide into cells."""

import csv
import re
from collections import Counter

from ifml.reading.text.cell_values import MISSING, NUMBER, SPREADSHEET_ERROR, VALUE_KINDS, kind_of

Row = list[str]
SPACES = " "
DELIMITERS = ("\t", ";", "|", ",")
_COMMENT = re.compile(r"\s*\"?(#|%|//)")
_STARTS_WITH_ERROR = re.compile(rf'\s*"?(?:{SPREADSHEET_ERROR.pattern})"?(?:$|[\t;|,]| +[-#\d])')
# So much of a file settles its delimiter.
_JUDGED_LINES, _JUDGED_CHARACTERS, _JUDGED_CELLS = 60, 2000, 40
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?:\s[(\[][^\s()\[\]]*[)\]])?')


def find_delimiter(lines: list[str]) -> str:
    """The delimiter that leaves the most cells of a recording readable. For a single column, a tab."""
    lines = [line for line in _content(lines) if re.search(r"\d", line)][-_JUDGED_LINES:]
    return max((*DELIMITERS, SPACES), key=lambda delimiter: _score(lines, delimiter))


def find_sheet_delimiter(lines: list[str]) -> str:
    """A sheet's cells may all be words, so its delimiter is the one that splits the most lines."""
    lines = _content(lines)[:_JUDGED_LINES]
    return max(DELIMITERS, key=lambda delimiter: _score(lines, delimiter)[::-1])


def has_split_decimals(rows: list[Row]) -> bool:
    """Whether rows that were split at commas are really one column with decimal commas."""
    rows = [row for row in rows if any(row)]
    numeric = [row for row in rows if kind_of(row[0]) == NUMBER]
    pairs = [row for row in numeric if len(row) > 1]
    if not pairs or not all(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", ",".join(row)) for row in pairs):
        return False
    titles = rows[: rows.index(numeric[0])]
    if titles and len(titles[-1]) == 2 and all(titles[-1]):
        return False
    fractions = {row[1] for row in pairs}
    wholes = [row[0] for row in pairs]
    padded = any(re.match(r"0\d", fraction) for fraction in fractions)
    counts_up = len(set(wholes)) == len(wholes) >= 10
    tenths = len(fractions) > 5 and all(len(fraction) == 1 for fraction in fractions)
    return padded or (not counts_up and (bool(titles) or tenths or len(pairs) < len(numeric) - 1))


def split_line(line: str, delimiter: str) -> Row:
    """A line's trimmed cells. A stray quote cannot swallow the lines after it."""
    if delimiter == SPACES:
        line = re.sub(r"^\s*([#%])\s+", r"\1", line)  # a comment's mark is no cell
        cells = _SPACED_CELL.findall(line) if re.search(r'["(\[]', line) else line.split()
        return [cell.strip('"') for cell in cells]
    if '"' not in line or line.count('"') % 2:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:  # a cell too long to be anything but prose
        return [line]


def is_comment(text: str) -> bool:
    """Whether text starts as a comment does, and not as a spreadsheet's `#N/A`."""
    return bool(_COMMENT.match(text)) and not _STARTS_WITH_ERROR.match(text)


def _content(lines: list[str]) -> list[str]:
    return [line[:_JUDGED_CHARACTERS] for line in lines if line.strip() and not is_comment(line)]


def _score(lines: list[str], delimiter: str) -> tuple[float, int, int]:
    """The share of cells that are values, then how many lines have the usual width, then how many split."""
    rows = [row for line in lines if len(row := split_line(line, delimiter)) > 1]
    if 2 * len(rows) < len(lines) or not rows:
        return 0, 0, 0
    kinds = [kind for row in rows for cell in row[:_JUDGED_CELLS] if (kind := kind_of(cell)) != MISSING]
    values = sum(kind in VALUE_KINDS for kind in kinds)
    return round(values / max(len(kinds), 1), 1), max(Counter(map(len, rows)).values()), len(rows)
