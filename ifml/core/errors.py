"""The one family of errors that bad input raises."""

from collections.abc import Collection


class IfmlError(ValueError):
    """Bad input. The message is one line that names the cause and, where there is one, the remedy."""


def require_choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise IfmlError(f"{name} is {value!r}; it must be one of {', '.join(allowed)}")
