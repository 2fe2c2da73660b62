"""The error and the warnings that impactlib raises."""

import math
import reprlib
from collections.abc import Iterable
from numbers import Integral, Real


class DataError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """Input that can be used but looks doubtful."""


class ShortSampleWarning(DataWarning):
    """More lags were asked for than the sample supports."""


class InvertedSignsWarning(DataWarning):
    """Buys and sells look swapped."""


class QuoteTimingWarning(DataWarning):
    """The quotes look as if they date from after the trades, or from long before."""


class CoarseTimeWarning(DataWarning):
    """The time stamps are too coarse to tell one order's fills from separate orders."""


class FitWarning(UserWarning):
    """A model's equations were indefinite or singular."""


class ConvergenceWarning(FitWarning):
    """An iterative fit stopped before it reached its tolerance."""


def first_few(words: Iterable[str], most: int) -> str:
    """A list for a message, which may be far too long to give in full."""
    words = list(words)
    shown = ", ".join(words[:most])
    return f"{shown}, ..." if len(words) > most else shown


def check_range(name: str, value: float, kind: type, low: float, high: float) -> None:
    """Refuse an argument that is not a number of this kind between two limits."""
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:
        number = "a whole number" if kind is Integral else "a number"
        span = f" from {low:,} to {high:,}" if high < math.inf else f" of {low} or more"
        raise DataError(
            f"{name} is {reprlib.repr(value)}. Give {number}{span * (low > -math.inf)}."
        )


def check_type(name: str, value: object, kind: type, remedy: str) -> None:
    """Refuse an argument of another class, and say how to get the right one."""
    if not isinstance(value, kind):
        raise DataError(f"{name} must be {kind.__name__}, not {type(value).__name__}. {remedy}")


def check_seed(seed: object) -> None:
    """Refuse the likely slips. numpy also takes None, a list of seeds, or a generator."""
    if isinstance(seed, str | Real):
        check_range("seed", seed, Integral, 0, math.inf)  # type: ignore[arg-type]
