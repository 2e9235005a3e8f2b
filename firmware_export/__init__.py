"""Turns a model into a C project, and that into images for a board.

__init__.pyi lists the public names. Each is imported on first use, so that `emulate` and `status`
need no NumPy or pandas.
"""

import lazy_loader

import pec_edge  # noqa: F401  It keeps the former modules of all three packages importable.

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
