"""How a pickled recording of release 2 opens its workbook again."""

from importlib import import_module


def convert(_opener: object, *arguments: object) -> object:
    """`open_workbook`, which was also given the function that opens any file."""
    return import_module("pec_edge.reading.formats.registry").open_workbook(*arguments)
