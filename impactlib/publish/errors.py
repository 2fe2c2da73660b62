"""The error that a build raises."""


class BuildError(RuntimeError):
    """A chapter failed to run or to render. The message names it."""
