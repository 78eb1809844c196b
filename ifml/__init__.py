"""Cardiovascular Intrinsic Frequency analysis.

`__init__.pyi` lists the public interface. Each name is imported on first use, so that a program pays only
for what it calls.
"""

import lazy_loader

from ifml.core.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
