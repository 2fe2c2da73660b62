"""A small simulated market, with the tick size as its knob."""

from impactlib.simulate import book, files, market
from impactlib.simulate.files import write
from impactlib.simulate.market import simulate

__all__ = ["simulate", "write"]

# `impactlib.simulate` is the function, so that is where `import impactlib.simulate.files as f`
# and `impactlib.simulate.write` look for the rest of this folder.
vars(simulate).update(book=book, files=files, market=market, write=write)
