"""Time the default build against an earlier release, and a rebuild after editing one chapter.

    mkdir /tmp/released && git archive 1a9eac7 | tar -x -C /tmp/released
    python benchmarks/build.py /tmp/released

Both trees are copied, compiled to bytecode as pip would, and run on this interpreter's packages.
"""

from __future__ import annotations

import argparse
import compileall
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import nbformat

ROOT = Path(__file__).resolve().parents[1]


def copy(tree: Path, to: Path) -> Path:
    shutil.copytree(tree, to, ignore=shutil.ignore_patterns(".*", "_build", "tests", "__pycache__"))
    compileall.compile_dir(to / "impactlib", quiet=1)
    return to


def build(tree: Path) -> tuple[float, list[str]]:
    """The seconds that `impactlib build` takes, and the notebooks that it runs."""
    env = os.environ | {"PYTHONPATH": str(tree), "IMPACTLIB_CACHE": str(tree / "_build/cache")}
    command = [sys.executable, "-m", "impactlib", "build"]
    start = time.perf_counter()
    result = subprocess.run(command, cwd=tree, env=env, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if result.returncode:
        sys.exit(result.stderr)
    return seconds, re.findall(r"\d+/\d+ +(\S+) \(", result.stderr)


def cold(tree: Path) -> tuple[float, list[str]]:
    shutil.rmtree(tree / "_build", ignore_errors=True)
    return build(tree)


def rebuild(tree: Path, chapter: str) -> tuple[float, list[str]]:
    notebook = nbformat.read(tree / chapter, 4)
    notebook.cells.append(nbformat.v4.new_code_cell("print('an edit')"))
    nbformat.write(notebook, tree / chapter)
    seconds, ran = build(tree)
    if ran != [chapter]:
        sys.exit(f"editing {chapter} ran {ran}")
    return seconds, ran


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("released", type=Path, help="a copy of the earlier release")
    parser.add_argument("--chapter", default="notebooks/04-tim1.ipynb", help="the one to edit")
    parser.add_argument("--repeats", type=int, default=3, help="the median of so many is shown")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        old, new = copy(args.released, Path(folder, "old")), copy(ROOT, Path(folder, "new"))
        # Taking turns spreads the machine's moods over all three.
        rounds = [(cold(old), cold(new), rebuild(new, args.chapter)) for _ in range(args.repeats)]
    before, now, again = (median(s for s, _ in kind) for kind in zip(*rounds, strict=True))
    counts = [len(ran) for _, ran in rounds[0]]
    print("| Build | Notebooks run | Seconds | Ratio |\n|:--|--:|--:|:--|")
    print(f"| The earlier release | {counts[0]} | {before:.1f} | |")
    print(f"| From scratch | {counts[1]} | {now:.1f} | {now / before:.2f} of the earlier release |")
    print(f"| After editing one chapter | 1 | {again:.1f} | {again / now:.2f} of a whole build |")


if __name__ == "__main__":
    main()
