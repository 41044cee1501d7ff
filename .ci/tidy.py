# SPDX-License-Identifier: MPL-2.0
"""Run clang-tidy so that it sees each of the given files, in as few translation units as possible.

A source that the build compiles several times is checked once. A header is checked through the sources that include
it, where its templates are instantiated, and on its own only if none does.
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

SOURCE_SUFFIXES = {".c", ".cc", ".cpp"}
INCLUDED_FILE = re.compile(r"^\.+ (.+)\n", re.MULTILINE)  # a line of the compiler's -H
WARNING_COUNT = re.compile(r"^\d+ warnings? generated\.\n", re.MULTILINE)  # counts those in system headers too


class Result(NamedTuple):
    clean: bool
    included: set[Path]


def write_first_commands(build: Path, database: Path) -> None:
    """Copy the build's compilation database, keeping one command for each source."""
    commands = json.loads((build / "compile_commands.json").read_text())
    first = {command["file"]: command for command in reversed(commands)}
    (database / "compile_commands.json").write_text(json.dumps(list(first.values())))


def check(database: Path, file: Path) -> Result:
    """Check one file. If the build does not compile it, clang-tidy borrows the flags of the nearest one."""
    command = ["clang-tidy", "--quiet", "-p", str(database), "--extra-arg=-H", str(file)]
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

    # The largest go first, so that no long check runs alone at the end.
    files: list[Path] = arguments.files
    files.sort(key=lambda file: -file.stat().st_size)
    sources = [file for file in files if file.suffix in SOURCE_SUFFIXES]
    headers = [file for file in files if file.suffix not in SOURCE_SUFFIXES]

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(arguments.jobs) as pool:
        write_first_commands(arguments.build, Path(folder))
        check_file = partial(check, Path(folder))
        results = list(pool.map(check_file, sources))
        included = {file for result in results for file in result.included}
        results += pool.map(check_file, [header for header in headers if header.resolve() not in included])
    return 0 if all(result.clean for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
