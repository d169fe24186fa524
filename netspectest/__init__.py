"""Test whether groups of networks differ, and where.

The public names are listed in ``__init__.pyi`` and imported on first use.
"""

import lazy_loader

from netspectest._core.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
