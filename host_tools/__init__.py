"""Everything that faces a user or a device: the command line, plots, reports and serial."""

import pec_edge  # noqa: F401  It keeps the former modules of all three packages importable.
