from .display import say, show, table
from .leads import examples, load, remind, two_event_leads
from .sample import Sample
from .wording import by_sign, count, interval, listed, names, number, text

__all__ = [
    "Sample",
    "by_sign",
    "count",
    "examples",
    "interval",
    "listed",
    "load",
    "names",
    "number",
    "remind",
    "say",
    "show",
    "table",
    "text",
    "two_event_leads",
]
