"""`monitor`: this computer as the device. It judges a live stream, records it, and alerts.

`host_tools.pages.serve_monitor` shows a `Monitor` in a browser.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
