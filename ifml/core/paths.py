"""Paths as users give them, and the folder for things that can be rebuilt."""

import os
from pathlib import Path

PathLike = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """The path with a leading `~` expanded, which no shell does in Python, a manifest or `key=~/runs`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on a name such as ~draft.csv)


def cache_dir() -> Path:
    """`IFML_CACHE_DIR`, or `ifml` in the user's cache folder. It may not exist or be writable."""
    if chosen := os.environ.get("IFML_CACHE_DIR"):
        return user_path(chosen)
    return user_path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "ifml"
