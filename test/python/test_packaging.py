# SPDX-License-Identifier: MPL-2.0
"""The ways to install the package, the processors that it runs on, and its manual."""

import os
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from importlib import import_module, metadata
from pathlib import Path

import mlnbicgstabt
import numpy as np
import pytest
from mlnbicgstabt import _native
from systems import DTYPES, grid, random, residual

ROOT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip"]
OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
DEFINE = "--config-settings=cmake.define."
# The installed package is the optimised build. These are quicker to compile, and have Eigen's assertions.
UNOPTIMISED = f"{DEFINE}CMAKE_CXX_FLAGS_RELEASE=-O0"
SCALARS = f"{DEFINE}MLNBICGSTABT_SCALARS="
SOLVE = """
import mlnbicgstabt, numpy
assert numpy.allclose(mlnbicgstabt.spsolve([[2, 1], [0, 4]], [3, 4]), 1)
print(mlnbicgstabt._native.engines["d"][0].__module__, mlnbicgstabt.__file__)
"""


def run(*command, cwd=None, **environment):
    result = subprocess.run(command, cwd=cwd, env=os.environ | environment, text=True, stdout=subprocess.PIPE,
                            check=False)
    assert result.returncode == 0, result.stdout
    return result.stdout


def expect_solves(site):
    assert run(sys.executable, "-c", SOLVE, cwd=site.parent, PYTHONPATH=site).split() == [
        "mlnbicgstabt._core", str(site / "mlnbicgstabt" / "__init__.py")]


@pytest.fixture
def checkout(tmp_path):
    """A copy of the sources, which a test deletes before it runs what it has installed."""
    copy = tmp_path / "checkout"
    for folder in ("cmake", "unsupported_ext"):
        shutil.copytree(ROOT / folder, copy / folder)
    for file in ("CMakeLists.txt", "LICENSE"):
        shutil.copy(ROOT / file, copy)
    return copy


@pytest.mark.packaging
def test_an_sdist_stands_alone_and_makes_a_wheel(checkout, tmp_path):
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "-o", tmp_path, checkout / "unsupported_ext/python")
    shutil.rmtree(checkout)
    (sdist,) = tmp_path.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        assert any(name.endswith("Eigen/src/Recurrence/Recurrence.h") for name in archive.getnames())

    run(*PIP, "wheel", *OFFLINE, UNOPTIMISED, f"{DEFINE}MLNBICGSTABT_AVX2=OFF", f"{SCALARS}double;complex_double",
        sdist, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {"LICENSE", "py.typed", "_core.pyi"} <= {Path(name).name for name in archive.namelist()}
    run(*PIP, "install", *OFFLINE, "--target", tmp_path / "site", wheel)
    expect_solves(tmp_path / "site")
    run(sys.executable, "-m", "pytest", "--quiet", Path(__file__).with_name("test_inputs.py"),
        PYTHONPATH=tmp_path / "site")


@pytest.mark.packaging
def test_a_native_build_from_a_git_url(checkout, tmp_path):
    for command in ("init --quiet", "add .", "-c user.name=test -c user.email=test@example.invalid commit -qm Copy"):
        run("git", *command.split(), cwd=checkout)
    run(*PIP, "install", *OFFLINE, UNOPTIMISED, f"{DEFINE}MLNBICGSTABT_NATIVE=ON", f"{SCALARS}double",
        "--target", tmp_path / "site", f"git+{checkout.as_uri()}#subdirectory=unsupported_ext/python")
    shutil.rmtree(checkout)
    expect_solves(tmp_path / "site")


@pytest.mark.skipif(platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs QEMU on x86-64")
@pytest.mark.parametrize("processor, module", [("Nehalem", "_core"), ("SandyBridge", "_core"), ("max", "_core_avx2")])
def test_each_processor_gets_its_module(processor, module):
    # Kernels of OpenBLAS that were chosen for the host would crash NumPy on an older processor.
    emulator = ["qemu-x86_64", "-cpu", processor, "-U", "OPENBLAS_CORETYPE"]
    assert run(*emulator, sys.executable, "-c", SOLVE).split()[0] == f"mlnbicgstabt.{module}"


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_module_for_older_processors_solves_too(dtype, monkeypatch):
    monkeypatch.setattr(_native, "engines", import_module("mlnbicgstabt._core").engines)
    A, b = grid(14, axes=3, dtype=dtype), random((14**3, 10), dtype)
    assert residual(A, mlnbicgstabt.spsolve(A, b), b) < 100 * np.finfo(dtype).eps


def test_the_version_is_the_librarys():
    assert mlnbicgstabt.__version__ == metadata.version("mlnbicgstabt")


def test_the_examples_of_the_manual_run():
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "doc/python.md").read_text(), re.DOTALL)
    assert examples
    for example in examples:
        names = {"A": grid(6), "b": random(36), "points": random((12, 3))}
        exec(example, names)
        assert residual(names["A"], names["x"], names["b"]) <= 1e-5
