"""Where things that can be rebuilt are kept."""

import os
from pathlib import Path


def cache_dir() -> Path:
    """`IFML_CACHE_DIR`, or `ifml` in the user's cache folder. It may not exist or be writable."""
    if chosen := os.environ.get("IFML_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "ifml"  # noqa: PTH111
