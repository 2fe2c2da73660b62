"""The error and the warnings that impactlib raises."""


class DataError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """Input that can be used but looks doubtful."""


class ShortSampleWarning(DataWarning):
    """More lags were asked for than the sample supports."""


class FitWarning(UserWarning):
    """A model's equations were indefinite or singular."""


class ConvergenceWarning(FitWarning):
    """An iterative fit stopped before it reached its tolerance."""
