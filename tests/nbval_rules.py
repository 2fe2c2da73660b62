"""A pytest plugin: what nbval leaves out when it compares a notebook with its stored outputs.

Printed text, tables and computed prose are all compared. These rules mirror what
`make notebooks` leaves out of the stored file.
"""

import tempfile

import pytest

SCRATCH = pytest.StashKey[tempfile.TemporaryDirectory]()


def pytest_configure(config):
    config.stash[SCRATCH] = scratch = tempfile.TemporaryDirectory()
    config.add_cleanup(scratch.cleanup)


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        from impactlib.publish.notebooks import PLOTLY
        from impactlib.publish.refresh import RANDOM

        collector.skip_compare += (PLOTLY, "stderr")
        collector.sanitize_patterns[RANDOM.pattern] = ""


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """nbval kills its kernels, so they could not remove their own temporary files."""
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":
            patch.setenv("TMPDIR", item.config.stash[SCRATCH].name)
        return (yield)
