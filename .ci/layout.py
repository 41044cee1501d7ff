# SPDX-License-Identifier: MPL-2.0
"""Check the given C++ files against the conventions of doc/architecture.md."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCES = Path("unsupported_ext/Eigen/src")
LAYER_ROW = re.compile(r"^\| `([A-Z]\w+)` \|", re.MULTILINE)


def guard_for(file: Path) -> str:
    """MLNBICGSTABT_FOLDER_FILE_H, where a folder named src does not count."""
    names = [part for part in file.with_suffix("").parts if part != "src"][-2:]
    names = [name.replace("MLnBiCGStabT", "MLNBICGSTABT").replace("BiCGStab", "Bicgstab") for name in names]
    return "_".join(["MLNBICGSTABT", *(re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name) for name in names), "H"]).upper()


def faults_of(file: Path, layers: list[str]) -> Iterator[str]:
    text = file.read_text()
    if file.suffix == ".h" and f"#ifndef {guard_for(file)}\n" not in text:
        yield f"the include guard must be {guard_for(file)}"
    if re.search(r"^(TYPED_)?TEST(_[FP])?\(", text, re.MULTILINE) and not re.fullmatch(r"[A-Z]\w*Test\.cpp", file.name):
        yield "a file of tests must be named LikeThisTest.cpp"
    if file.parts[0] in ("benchmark", "doc") and "Eigen/src/" in text:
        yield "a program must include only public headers"
    if file.parent.parent == SOURCES and file.parent.name in layers:
        for folder in re.findall(r'#include "\.\./(\w+)/', text):
            if folder not in layers[layers.index(file.parent.name):]:
                yield f"{folder} is not a layer below {file.parent.name}"


def main() -> int:
    layers = LAYER_ROW.findall(Path("doc/architecture.md").read_text())
    faults = [f"{name}: {fault}" for name in sys.argv[1:] for fault in faults_of(Path(name), layers)]
    if sorted(layers) != sorted(folder.name for folder in SOURCES.iterdir()):
        faults.append(f"doc/architecture.md: its layers are not the folders of {SOURCES}")
    print("\n".join(faults) or f"{len(sys.argv) - 1} files follow the conventions")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
