"""Migration velocity analysis for seismic and radar data.

The public names are those of ``__init__.pyi``. Each is imported on first use, because a flow
starts hundreds of processes that need only a few of them.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
