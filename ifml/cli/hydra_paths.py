"""Paths in `key=value` arguments, where no shell expands `~` and Hydra refuses accents and brackets."""

import os
import re

from ifml.core.paths import user_path
from ifml.training.config import quoted

_PATH_KEY = re.compile(r"(^\+*|[._])(path|blind|design|checkpoint|init|dir|dirpath|folder)$")
_HYDRAS_OWN_VALUE = re.compile(r"null|\{.*\}|(choice|glob)\(.*\)|")
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# An item ends at a comma, unless that is inside quotes, brackets or an interpolation's braces.
_ITEM = re.compile(rf"\s*((?:{_QUOTED})(?=\s*(?:,|$))|(?:\[[^\]]*\]|\{{[^}}]*\}}|[^,])+)")


def with_quoted_paths(word: str, multirun: bool) -> str:
    """In a sweep, commas separate the values to try. Otherwise they do so only inside a list's brackets."""
    key, _, value = word.partition("=")
    if not _PATH_KEY.search(key) and key != "--config-dir":
        return word
    if key.startswith("--"):
        return f"{key}={_with_home(value)}" if value else word
    if multirun and not key.lstrip("+").startswith("hydra.") and not _is_whole(value):
        return f"{key}={','.join(map(_quoted_value, _items(value)))}"
    return f"{key}={_quoted_value(value)}" if value else word


def _quoted_value(value: str) -> str:
    if _HYDRAS_OWN_VALUE.fullmatch(value):
        return value
    if re.fullmatch(_QUOTED, value):
        return quoted(_with_home(value[1:-1])) if value[1] == "~" else value
    if value.startswith("[") and value.endswith("]") and not _is_whole(value):
        return f"[{','.join(map(_quoted_value, _items(value[1:-1])))}]"
    return quoted(_with_home(value))


def _items(text: str) -> list[str]:
    return [item.strip() for item in _ITEM.findall(text) if item.strip()]


def _is_whole(value: str) -> bool:
    """Whether the value is one thing as it stands, whatever commas and brackets it has."""
    return bool(_HYDRAS_OWN_VALUE.fullmatch(value)) or os.path.exists(_with_home(value))  # noqa: PTH110 (never raises)


def _with_home(path: str) -> str:
    return str(user_path(path)) if path.startswith("~") else path
