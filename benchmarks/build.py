"""Time the default build, and a rebuild after editing one chapter.

    python benchmarks/build.py [OTHER]

OTHER is a copy of another version, such as `git archive` makes, whose build takes turns with ours.
Each tree is copied, compiled to bytecode as pip would, and run on this interpreter's packages.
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
from functools import partial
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
    parser.add_argument("other", type=Path, nargs="?", help="a copy of another version")
    parser.add_argument("--chapter", default="notebooks/04-tim1.ipynb", help="the one to edit")
    parser.add_argument("--repeats", type=int, default=3, help="the median of so many is shown")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours = copy(ROOT, Path(folder, "ours"))
        builds = {
            "From scratch": partial(cold, ours),
            "After editing one chapter": partial(rebuild, ours, args.chapter),
        }
        if args.other:
            builds["The other version"] = partial(cold, copy(args.other, Path(folder, "other")))
        # Taking turns spreads the machine's moods over all of them.
        rounds = [{name: run() for name, run in builds.items()} for _ in range(args.repeats)]
    seconds = {name: median(each[name][0] for each in rounds) for name in builds}
    print("| Build | Notebooks run | Seconds | Over a build from scratch |\n|:--|--:|--:|--:|")
    for name, (_, ran) in rounds[0].items():
        ratio = seconds[name] / seconds["From scratch"]
        print(f"| {name} | {len(ran)} | {seconds[name]:.1f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
