"""Run the notebooks and render the book."""

from impactlib.publish.errors import BuildError
from impactlib.publish.handout import copy_notebooks
from impactlib.publish.site import build, check

__all__ = ["BuildError", "build", "check", "copy_notebooks"]
