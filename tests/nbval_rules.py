"""A pytest plugin: what nbval leaves out when it compares a notebook with its stored outputs.

Printed text, tables and computed prose are all compared. These rules mirror what
`make notebooks` leaves out of the stored file.
"""


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        from impactlib.publish.notebooks import PLOTLY
        from impactlib.publish.refresh import RANDOM

        collector.skip_compare += (PLOTLY, "stderr")
        collector.sanitize_patterns[RANDOM.pattern] = ""
