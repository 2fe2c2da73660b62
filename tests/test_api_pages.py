"""Every call on the API pages documents its parameters and its result."""

import inspect
import pydoc
import re
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name

import pytest

import impactlib as il

PAGES = sorted((Path(__file__).parents[1] / "book").glob("api*.md"))
DIRECTIVE = re.compile(r"^\.\. auto(\w+):: ([\w.]+)(\(\))?\n((?:   .*\n)*)", re.M)


def option(options, name):
    """The names after a directive's option, or None if it is absent."""
    found = re.search(rf":{name}:([^:]*)", options)
    return re.findall(r"\w+", found[1]) if found else None


def methods(name, cls, wanted=(), unwanted=()):
    """Those that autodoc shows: the wanted ones, or else the public ones that have a docstring."""
    for member in wanted or [each for each in vars(cls) if not each.startswith("_")]:
        method = getattr(cls, member, None)
        is_call = inspect.isroutine(method) and not isinstance(method, cached_property)
        if is_call and inspect.getdoc(method) and member not in unwanted:
            yield f"{name}.{member}", method


def calls():
    for page in PAGES:
        for kind, name, not_called, options in DIRECTIVE.findall(page.read_text(encoding="utf-8")):
            subject, members = resolve_name(name), option(options, "members")
            if kind == "module":
                for member in members or subject.__all__:
                    if not is_exception(each := getattr(subject, member)):
                        yield f"{name}.{member}", each
                        if inspect.isclass(each):
                            yield from methods(f"{name}.{member}", each)
            elif kind != "exception":
                if not not_called:
                    yield name, subject
                if members is not None:
                    unwanted = option(options, "exclude-members") or ()
                    yield from methods(name, subject, members, unwanted)


def is_exception(subject):
    return inspect.isclass(subject) and issubclass(subject, BaseException)


def sections(call):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(call) or "", flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def wanting(call):
    """What a docstring lacks, or has too much of."""
    found, signature = sections(call), inspect.signature(call)
    described = found.get("Parameters", "") + found.get("Other Parameters", "")
    names = described_names(described)
    parameters = {name for name in signature.parameters if name != "self" and name[0] != "_"}
    fields = described_names(found.get("Attributes", "")) if inspect.isclass(call) else set()
    faults = [f"parameter {name}" for name in sorted(parameters - names - fields)]
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        faults += [f"no such parameter as {name}" for name in sorted(names - parameters)]
    has_result = not inspect.isclass(call) and signature.return_annotation not in (None, "None")
    if has_result and not {"Returns", "Yields"} & set(found):
        faults.append("Returns")
    return faults


def described_names(section):
    headings = re.findall(r"^(\S[^:\n]*).*\n    +\S", section, re.M)
    return {name for heading in headings for name in re.findall(r"\w+", heading)}


CALLS = dict(calls())
TOP_LEVEL = [name for name in il.__all__ if callable(getattr(il, name))]


@pytest.mark.parametrize("name", CALLS)
def test_a_call_documents_its_parameters_and_result(name):
    assert wanting(CALLS[name]) == []


def test_the_check_finds_what_a_docstring_lacks():
    def call(first, second, third):
        """A summary.

        Parameters
        ----------
        first, renamed
            Described.
        second
        """

    lacks = ["parameter second", "parameter third", "no such parameter as renamed", "Returns"]
    assert wanting(call) == lacks
    assert {"impactlib.fit", "impactlib.Fit.gap", "impactlib.plots.sheet"} <= set(CALLS)


@pytest.mark.parametrize("name", TOP_LEVEL)
def test_a_top_level_name_is_listed_and_has_an_example(name):
    pages = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    listed = [resolve_name(path) for _, path, _, _ in DIRECTIVE.findall(pages)]
    subject = getattr(il, name)
    assert subject in listed
    assert is_exception(subject) or ">>>" in sections(subject).get("Examples", "")


def test_help_opens_with_an_example():
    opening = pydoc.render_doc(il, renderer=pydoc.plaintext).splitlines()[:15]
    assert sum(">>>" in line for line in opening) == 5
