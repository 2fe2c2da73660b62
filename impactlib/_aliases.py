"""Short paths to modules that live in folders. Released programs import them by these names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

ALIASES = {
    "checkpoints": "impactlib.batch.checkpoints",
    "curves": "impactlib.moments.curves",
    "dar": "impactlib.flows.dar",
    "fetch": "impactlib.datasets.fetch",
    "readers.cleaning.checks": "impactlib.readers.checks",
    "readers.cleaning.steps": "impactlib.readers.clean",
    "sample": "impactlib.chapter.sample",
    "storage": "impactlib.moments.storage",
    "study": "impactlib.datasets.study",
    "sums": "impactlib.moments.sums",
    "workers": "impactlib.batch.workers",
}


class AliasFinder:
    """Lets ``import impactlib.sample`` find ``impactlib.chapter.sample``, and so on."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package == "impactlib" and rest in ALIASES:
            return ModuleSpec(name, self, origin=ALIASES[rest])  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(ALIASES[module.__name__.partition(".")[2]])
