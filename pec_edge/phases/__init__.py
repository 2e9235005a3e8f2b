"""Markers on an even grid of time, and the phases of their daily and multi-day rhythms."""
