"""Opens a recording of any format. `registry` tells which it has."""
