"""The package's names, which are imported on demand, and the help that slips get."""

import importlib
import subprocess
import sys

import pytest
from known import noisy

import impactlib as il

EVENTS = noisy(2000)
MOMENTS = il.measure(EVENTS, 5)
FIT = il.fit(MOMENTS, "tim1")


def fresh(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120).split()


def test_importing_the_package_loads_no_numerics():
    assert not {"numpy", "pandas"} & set(fresh("import sys, impactlib; print(*sys.modules)"))


def test_public_modules_work_as_attributes_and_simulate_stays_a_function():
    code = """
from impactlib.simulate import write
import impactlib as il
print(*(f.__name__ for f in (il.simulate, il.plots.response, il.stocks.gaps, il.claims.verdict,
    il.flows.markov, il.execution.Execution, il.chapter.say, il.readers.read_days, il.study.run)))
"""
    assert fresh(code)[:3] == ["simulate", "response", "gaps"]


def test_a_star_import_brings_the_public_names_and_covers_no_variable():
    scope = {"events": 1, "moments": 2}
    exec("from impactlib import *", scope)
    assert (scope["events"], scope["moments"]) == (1, 2)
    assert (scope["fit"], scope["simulate"], scope["datasets"]) == (
        il.fit,
        il.simulate,
        il.datasets,
    )


@pytest.mark.parametrize(
    "path",
    [
        *("sample.Sample", "dar.DAR", "storage.save", "study.Study", "fetch.fetch"),
        *("batch.measure_all", "batch.Batch", "moments.measure", "chapter.number"),
        *("readers.clean.clean", "readers.checks.CoarseTimeWarning", "execution.RoundTrip"),
    ],
)
def test_released_paths_still_import(path):
    module, _, name = f"impactlib.{path}".rpartition(".")
    assert callable(getattr(importlib.import_module(module), name))


@pytest.mark.parametrize(
    ("slip", "help"),
    [
        (lambda: il.save(FIT, "unwritten"), "fit.moments"),
        (lambda: il.save("unwritten", MOMENTS), "il.measure"),
        (lambda: il.load(MOMENTS), "name of a file"),
        (lambda: il.measure(MOMENTS), "expected Events, not Moments"),
        (lambda: il.fit("my-data", "tim1"), "il.read"),
        (lambda: il.fit(MOMENTS, ["tim1"]), "one name"),
        (lambda: il.fit(MOMENTS, "tim1", smooth="no"), "True or False"),
        (lambda: il.Fit("mine", EVENTS, [1]), "il.measure"),
        (lambda: il.band(MOMENTS, FIT.gap()), "function of Moments"),
        (lambda: il.band(MOMENTS, lambda m: il.fit(m, "tim1")), "return numbers, not Fit"),
        (lambda: il.band(MOMENTS, len, level=95), "such as 0.95"),
        (lambda: il.band(MOMENTS, len, seed="a"), "seed is 'a'"),
        (lambda: il.MTD.fit(MOMENTS, 2).simulate(9, seed=-1), "seed is -1"),
        (lambda: il.power_law(FIT.propagator, 1, 5), "one curve"),
        (lambda: il.DAR.from_correlation(MOMENTS), "correlation must"),
        (lambda: il.DAR([1], 0.7).simulate(1e5), "whole number"),
        (lambda: il.flows.markov(10, FIT.kernel), "two rows"),
        (lambda: il.datasets.load(["BAC"]), "Choose from"),
        (lambda: il.stocks.regime(FIT), "fit.moments"),
        (lambda: il.stocks.gaps([MOMENTS], "tim1", "tim2"), "lags must hold numbers"),
        (lambda: il.stocks.trend([1, 2]), "one column"),
        (lambda: MOMENTS.reweight([1]), "one a block"),
    ],
)
def test_a_slip_gets_help(slip, help):
    with pytest.raises(il.DataError, match=help):
        slip()
