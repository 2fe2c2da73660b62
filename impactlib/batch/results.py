"""The folder of saved Moments, and what happens to the ones that are there already."""

from __future__ import annotations

import tempfile
from pathlib import Path

from impactlib.errors import DataError, first_few
from impactlib.files import file_stem, is_full, keep
from impactlib.moments import Moments, storage


def prepare(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        if is_full(error):
            raise
        raise DataError(f"cannot write in {out}: {error.strerror}. Give another folder.") from None


def path_of(symbol: str, out: Path) -> Path:
    return out / (file_stem(symbol) + storage.SUFFIX)


def save(new: Moments, path: Path, attic: Path, raw_files: set[str], failed: bool) -> None:
    """Save Moments. An old file that they cannot stand in for is first copied to ``attic``.

    If the run ``failed`` in part and the old file is more complete, it stays: that is a DataError.
    """
    if path.exists():
        try:
            old = storage.load(path)
        except DataError:
            keep(path, attic, "cannot be read")
        else:
            if why := _loss(old, new, raw_files):
                if failed and _more_complete(old, new):
                    raise left_alone(path, why)
                keep(path, attic, why)
    storage.save(new, path)


def left_alone(path: Path, why: str) -> DataError:
    return DataError(
        f"{path} is left as it was: it {why}, and this run had failures. "
        "Mend or remove what failed, and run again."
    )


def lacking(days: list[str]) -> str:
    listed = first_few(days, 3)
    return f"holds {len(days):,} day(s) that the new result lacks" + f" ({listed})" * any(days)


def _loss(old: Moments, new: Moments, raw_files: set[str]) -> str:
    """What would be lost, if anything. Sums that the files just read can give again are not."""
    if old.symbol not in ("", new.symbol):
        return f"holds {old.symbol}"
    if days := _missing(old, new):
        return lacking(days)
    changed = sorted(set(old.ledger) - set(new.ledger), key=lambda day: day.label)
    if any(day.old for day in changed):
        return f"has {old.report.days:,} day(s) in format version 1, which does not list them"
    if old.report.files and raw_files >= set(old.report.files.values()):
        return ""
    if changed:
        return f"holds other events for {changed[0].label or 'its day'}"
    return f"reaches lag {old.max_lag:,}" if old.max_lag > new.max_lag else ""


def _missing(old: Moments, new: Moments) -> list[str]:
    """The days that only the old has. Of a run in format version 1, we know the two ends."""

    def labels(moments: Moments) -> set[str]:
        return {label for day in moments.ledger for label in (day.label, day.until or day.label)}

    return sorted(labels(old) - labels(new))


def _more_complete(old: Moments, new: Moments) -> bool:
    """Trades are counted before cleaning, so that other options do not look like a loss."""
    ours, theirs = old.report, new.report
    return bool(_missing(old, new)) or ours.days > theirs.days or ours.rows > theirs.rows
