"""Migration velocity analysis for seismic and radar data.

The public names are those of ``__init__.pyi``. Each is imported on first use, because a flow
starts hundreds of processes that need only a few of them.
"""

import lazy_loader

from imagewave.core._adapters import ADAPTERS as _ADAPTERS
from imagewave.core._version import __version__ as __version__


def _from_m8r(file: object) -> object:
    from imagewave.formats._m8r import from_m8r

    return from_m8r(file)


_ADAPTERS.update({"m8r": _from_m8r, "rsf.api": _from_m8r})

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
