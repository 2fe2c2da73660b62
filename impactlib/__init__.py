"""Measure how order flow moves prices, and fit linear models of it, from trades and quotes.

>>> import impactlib as il
>>> moments = il.datasets.load("QQQ", 100)  # or il.measure(il.read("my-data/"))
>>> fit = il.fit(moments, "tim2")
>>> gaps = il.band(moments, lambda m: il.fit(m, "tim2").gap([1, 10, 100]))
>>> ax = il.plots.response(fit)

``read`` cleans files into ``Events``, ``measure`` sums those into ``Moments``, and ``fit``
calibrates a model on them. ``band`` gives any result its error bars, ``summary`` tabulates the
models, ``plots`` draws them, and ``cost`` prices an order. ``simulate`` makes data to try them on.

The models are those of Taranto, Bormetti, Bouchaud, Lillo and Toth, "Linear models for the impact
of order flow on prices I" (arXiv:1602.02735). Returns are in basis points, and lags in events.
"""

import sys
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType

import lazy_loader

from impactlib._aliases import ALIASES, AliasFinder

# Names are imported when they are first used. `__init__.pyi` lists them.
_public, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
_modules = {module.name for module in iter_modules([str(Path(__file__).parent)])}
# `import *` must not load the book's tools, or cover a user's own `events` and `moments`.
__all__ = sorted(set(_names) - _modules | {"datasets", "simulate"})


def __getattr__(name: str) -> object:
    return import_module(ALIASES[name]) if name in ALIASES else _public(name)


class _Package(ModuleType):
    """`simulate` names a function and a folder. Importing the folder must not hide the function."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name == "simulate" and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
sys.meta_path.append(AliasFinder())
