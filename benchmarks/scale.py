"""Time and memory of ``impactlib measure`` as days are added, and reading against bare parsing.

    python benchmarks/scale.py [--events 1000000] [--days 100]

The data is one simulated day, linked under many dates so that it fits on any disk. Each link is
read, hashed, cleaned and measured in full. Runs on Linux and macOS.
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.csv

import impactlib as il
from impactlib.simulate import write
from impactlib.workers import cores

MAX_LAG = 1000
MIDNIGHT = np.datetime64("2000-01-03", "ns").astype(np.int64)


def save(path: Path, columns: dict, header: bool = True, mode: str = "wb") -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open(mode) as file:
        if header:
            file.write(",".join(columns).encode() + b"\n")
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        pyarrow.csv.write_csv(pa.table(columns), file, options)


def layouts(root: Path, events: int) -> tuple[dict[str, Path], dict]:
    """One simulated day in several layouts, and its columns as one table."""
    paths = write(root / "simulated", events)
    trades, quotes = (pyarrow.csv.read_csv(path, convert_options=_clock()) for path in paths)
    clock = [
        pd.to_timedelta(table["time"].to_pandas()).to_numpy("m8[ns]").astype(np.int64)
        for table in (trades, quotes)
    ]
    met = quotes.take(np.searchsorted(clock[1], clock[0]) - 1)
    fills = {name: trades[name] for name in ("price", "size", "side")}
    book = {name: quotes[name] for name in ("bid", "bid_size", "ask", "ask_size")}
    whole = {"time": clock[0] + MIDNIGHT} | fills | {"bid": met["bid"], "ask": met["ask"]}
    save(root / "one" / "SIMULATED.csv", whole)
    for name, columns, stamps in zip(("trades", "quotes"), (fills, book), clock, strict=True):
        iso = pa.array(stamps + MIDNIGHT, pa.timestamp("ns"))
        save(root / "iso" / f"SIMULATED_{name}.csv", {"time": iso} | columns)
        save(root / "clock" / f"{name}.csv", {"time": pa.array(stamps, pa.time64("ns"))} | columns)
    folders = {
        "one table, epoch times": "one",
        "trades and quotes, ISO times": "iso",
        "trades and quotes with date, time and symbol columns": "simulated",
    }
    return {label: root / folder for label, folder in folders.items()}, whole


def _clock() -> pyarrow.csv.ConvertOptions:
    return pyarrow.csv.ConvertOptions(column_types={"time": pa.string()})


def daily_files(root: Path, days: int) -> Path:
    folder = root / f"{days} days"
    folder.mkdir()
    for day in pd.bdate_range("2000-01-03", periods=days):
        for name in ("trades", "quotes"):
            link = folder / f"SIMULATED_{day.date()}_{name}.csv"
            link.hardlink_to(root / "clock" / f"{name}.csv")
    return folder


def one_file(root: Path, whole: dict, days: int) -> Path:
    path = root / "long" / "SIMULATED.csv"
    for day in range(days):
        save(path, whole | {"time": whole["time"] + day * 86_400 * 10**9}, day == 0, "ab")
    return path


def measured(data: Path, out: Path) -> tuple[int, float, float]:
    """Events, seconds, and the peak resident megabytes of the command's largest process."""
    command = [sys.executable, "-m", "impactlib", "measure", str(data), "--out", str(out)]
    # A fresh, small parent: a child's peak starts from the size of the process that made it.
    watcher = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    peak = subprocess.check_output(
        [sys.executable, "-c", watcher, *command, f"--max-lag={MAX_LAG}"]
    )
    seconds = time.perf_counter() - start
    events = len(il.load(out / "SIMULATED.moments.npz"))
    return events, seconds, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def best(work: Callable[[], object], files: list[Path]) -> float:
    times = []
    for _ in range(5):
        for file in files:
            os.utime(file)  # or its checksum would be remembered
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def reading(label: str, folder: Path) -> str:
    files = sorted(folder.iterdir())
    bare = best(lambda: [pyarrow.csv.read_csv(file) for file in files], files)
    ours = best(lambda: il.read(folder), files)
    size = sum(file.stat().st_size for file in files) / 1e6
    return f"| {label} | {size:.0f} | {bare:.3f} | {ours:.3f} | {ours / bare:.2f} |"


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return (
        f"{name[1] if name else platform.machine()}, {cores()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; {platform.system()}, Python "
        f"{platform.python_version()}, numpy {np.__version__}, pyarrow {pa.__version__}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--events", type=int, default=10**6, help="market orders a day")
    parser.add_argument("--days", type=int, default=100, help="days in the largest run; 0 for none")
    arguments = parser.parse_args()
    print(f"Hardware: {hardware()}. Simulated data, files in the page cache.\n")
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary)
        folders, whole = layouts(root, arguments.events)
        print("| Layout | MB | `pyarrow.csv.read_csv` (s) | `il.read` (s) | Ratio |")
        print("|---|--:|--:|--:|--:|")
        for label, folder in folders.items():
            print(reading(label, folder), flush=True)
        if not arguments.days:
            return
        print(
            f"\n| `impactlib measure --max-lag {MAX_LAG}` | Events | Seconds | Peak MB a process |"
        )
        print("|---|--:|--:|--:|")
        few = max(arguments.days // 10, 1)
        runs = {f"{n} days in daily files": daily_files(root, n) for n in (few, arguments.days)}
        runs[f"{2 * few} days in one file"] = one_file(root, whole, 2 * few)
        for label, data in runs.items():
            events, seconds, peak = measured(data, root / label)
            print(f"| {label} | {events:,} | {seconds:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
