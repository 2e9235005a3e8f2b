from .session import Review as Review
from .summary import LogSummary as LogSummary
from .summary import summarise as summarise
from .verdicts import Change as Change
from .verdicts import Item as Item
