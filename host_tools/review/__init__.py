"""Confirming seizures: the candidates in recordings and logs, their EEG, and the verdicts on them.

`host_tools.pages.serve_review` shows a `Review` in a browser.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
