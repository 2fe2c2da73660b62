"""``impactlib build``, ``notebooks`` and ``labs``: the book as a site, and as files to run."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from impactlib.cli.options import Jobs, MaxLag, Scheduler, reads_data
from impactlib.cli.terminal import conclude, show
from impactlib.errors import DataError

Data = Annotated[
    list[Path] | None,
    Argument(metavar="DATA", help="Raw files or saved Moments. By default, ours."),
]
Large = Annotated[str | None, Option(metavar="SYMBOL", help="The large tick to show in full.")]
Small = Annotated[str | None, Option(metavar="SYMBOL", help="The small tick to show in full.")]


@reads_data
def build(
    data: Data = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the site goes.")] = Path("_build/html"),
    max_lag: MaxLag = None,
    large: Large = None,
    small: Small = None,
    pdf: Annotated[bool, Option("--pdf", help="Also write book.pdf.")] = False,
    repository: Annotated[
        str | None, Option(metavar="URL", help="A public copy, for Binder and Colab links.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Build the book, about your instruments or about ours.

    Examples:
        impactlib build
        impactlib build ticks/ --out site --max-lag 200
    """
    from impactlib import publish
    from impactlib.chapter.sample import Sample

    publish.check(out, pdf=pdf, repository=repository)
    how: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": True}
    sample = Sample.load(data or (), max_lag=max_lag, large=large, small=small, **how, **options)
    for lead in sample.leads:
        show(
            f"{lead.symbol} is shown in full: {len(lead):,} events, max_lag {lead.max_lag}",
            aside=True,
        )
    try:
        index = publish.build(sample, out, pdf=pdf, repository=repository)
    except (publish.BuildError, DataError) as error:
        conclude([*sample.failures, str(error)])
    show(f"The book is at {index}" + (f" and {index.with_name('book.pdf')}" if pdf else ""))
    conclude(sample.failures)


@reads_data
def notebooks(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the notebooks go.")],
    data: Data = None,
    student: Annotated[bool, Option("--student", help="Leave the solutions out.")] = False,
    max_lag: MaxLag = None,
    large: Large = None,
    small: Small = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    **options: Any,
) -> None:
    """Write the chapters as notebooks, on your data or ours.

    Your data is measured once, and its statistics are saved beside the notebooks.
    No file is overwritten.

    Examples:
        impactlib notebooks course --student
        impactlib notebooks my-study ticks/
    """
    from impactlib.chapter.sample import Sample
    from impactlib.publish import copy_notebooks

    how: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": True}
    sample = Sample.load(data or (), max_lag=max_lag, large=large, small=small, **how, **options)
    written, kept = copy_notebooks(folder, student=student, sample=sample)
    _report(folder, written, kept)
    if kept and data:
        show("The notebooks that were kept still use the data that they had.")
    conclude(sample.failures)


def labs(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the labs go.")],
    keys: Annotated[
        bool, Option("--keys", help="For teachers: write the marking keys, in DIR/source.")
    ] = False,
) -> None:
    """Write the three labs, to hand out or to mark.

    No file is overwritten.

    Examples:
        impactlib labs handouts
        impactlib labs marking --keys
    """
    from impactlib.publish.handout import copy_labs

    _report(folder, *copy_labs(folder, keys=keys))
    if keys:
        show(f"{folder / 'source'} holds the answers. Do not hand it out.")


def _report(folder: Path, written: list[Path], kept: list[Path]) -> None:
    for path in kept:
        show(f"Kept your {path}")
    show(f"Wrote {len(written)} file(s) to {folder}")
