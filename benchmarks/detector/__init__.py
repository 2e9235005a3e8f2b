"""Builds the built-in detector, and tries it on people whom it has not seen."""
