# SPDX-License-Identifier: MPL-2.0
"""Run clang-tidy so that it sees each of the given files, in as few translation units as possible.

Sources that the build unites are checked as one, and a source that it compiles several times is checked once. A header
is checked through the sources that include it, where its templates are instantiated, and on its own only if none does.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

TIDY = "clang-tidy-22"  # unlike the default version, it passes over system headers, which halves its time
SOURCE_SUFFIXES = {".c", ".cc", ".cpp"}
UNITED_SOURCE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
INCLUDED_FILE = re.compile(r"^\.+ (.+)\n", re.MULTILINE)  # a line of the compiler's -H
WARNING_COUNT = re.compile(r"^\d+ warnings? generated\.\n", re.MULTILINE)  # counts those in system headers too


class Result(NamedTuple):
    clean: bool
    included: set[Path]


def sources_of(unit: Path) -> set[Path]:
    if unit.parent.name != "Unity":
        return {unit.resolve()}
    return {Path(name).resolve() for name in UNITED_SOURCE.findall(unit.read_text())}


def choose_units(build: Path, database: Path, sources: set[Path]) -> list[Path]:
    """Return units that hold all the sources, and write the part of the build's database that they need.

    The largest go first, so that no long check runs alone at the end.
    """
    commands = json.loads((build / "compile_commands.json").read_text())
    commands.sort(key=lambda command: -sum(file.stat().st_size for file in sources_of(Path(command["file"]))))
    left = set(sources)
    chosen = []
    for command in commands:
        held = sources_of(Path(command["file"]))
        if held & left:
            chosen.append(command)
            left -= held
    (database / "compile_commands.json").write_text(json.dumps(chosen))
    return [Path(command["file"]) for command in chosen] + sorted(left)


def check(database: Path, file: Path) -> Result:
    """Check one file. If the build does not compile it, clang-tidy borrows the flags of the nearest one."""
    command = [TIDY, "--quiet", "--config-file=.clang-tidy", "-p", str(database), "--extra-arg=-H", str(file)]
    if not file.suffix:
        command.append("--extra-arg-before=-xc++-header")
    start = time.monotonic()
    run = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    messages = run.stdout + WARNING_COUNT.sub("", INCLUDED_FILE.sub("", run.stderr))
    outcome = "ok" if run.returncode == 0 else "FAILED"
    print(f"{outcome:6} {time.monotonic() - start:4.0f} s  {file}\n{messages}", end="", flush=True)
    return Result(run.returncode == 0, {Path(name).resolve() for name in set(INCLUDED_FILE.findall(run.stderr))})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="how many files to check at a time")
    parser.add_argument("build", type=Path, help="the folder of compile_commands.json")
    parser.add_argument("files", type=Path, nargs="+", help="sources and headers")
    arguments = parser.parse_args()

    files: list[Path] = arguments.files
    sources = {file.resolve() for file in files if file.suffix in SOURCE_SUFFIXES}
    headers = [file for file in files if file.suffix not in SOURCE_SUFFIXES]

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(arguments.jobs) as pool:
        check_file = partial(check, Path(folder))
        results = list(pool.map(check_file, choose_units(arguments.build, Path(folder), sources)))
        included = {file for result in results for file in result.included}
        results += pool.map(check_file, [header for header in headers if header.resolve() not in included])
    return 0 if all(result.clean for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
