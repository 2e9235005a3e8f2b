"""The local web application: the pages of `review` and `monitor`, and the server that guards them.

The scripts and styles are in static/. Nothing is loaded from anywhere else.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
