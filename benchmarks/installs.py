"""Checks what pyproject.toml promises, in a temporary environment. It needs the package index.

python benchmarks/installs.py lowest      installs every lower bound, and runs the quick tests
python benchmarks/installs.py platforms   resolves, from wheels alone, for each platform and Python
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# Between them these use every dependency.
QUICK_TESTS = [
    "tests/test_units.py",
    "tests/physics/test_fluids.py",
    "tests/solvers/test_ipopt.py",
    "tests/solvers/test_pyomo_tools.py",
    "tests/solvers/test_threads.py",
    "tests/embedding/test_idaes.py",
    "tests/io/test_result_files.py",
    "tests/io/test_gis.py",
    "tests/io/test_dem.py",
    "tests/cli/test_fetch.py",
    "tests/batch/test_batch.py",
    "tests/report/test_report.py",
    "tests/cli/test_cli.py",
    "tests/planning/test_objectives.py",
]
PLATFORMS = {
    "Linux, x86-64": "x86_64-manylinux_2_34",
    "Linux, ARM": "aarch64-manylinux_2_28",
    "macOS, Apple silicon": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
    "Windows, x86-64": "x86_64-pc-windows-msvc",
    "Linux, x86-64, glibc 2.28": "x86_64-manylinux_2_28",
    "Linux, musl": "x86_64-unknown-linux-musl",
    "Windows, ARM": "aarch64-pc-windows-msvc",
}
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
STAND_INS = {"cyipopt-wheels": "POUNCE", "pyaga8": "CoolProp"}


def lowest(python: Path, tests: list[str]) -> int:
    """Install exactly the lower bounds, with those of two extras, and run the tests."""
    extras = PROJECT["optional-dependencies"]
    stated = [*PROJECT["dependencies"], *extras["dask"], *extras["gis"]]
    pins = [
        re.sub(r">=([\w.]+)(,<[\w.]+)?", r"==\1", requirement, count=1) for requirement in stated
    ]
    print("Installing", ", ".join(pin.partition(";")[0] for pin in pins), flush=True)
    install(python, "--only-binary", ":all:", *pins, "hypothesis", "mpmath", "playwright", "pytest")
    install(python, "--no-deps", "--editable", str(ROOT))
    # numba's cache is kept apart from that of the checkout's own environment.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(python.parents[1] / "kernels")}
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    return subprocess.run(command, cwd=ROOT, env=environment).returncode


def platforms(python: Path) -> int:
    """Print a table of what each platform gets. pip cannot apply another platform's markers."""
    install(python, "uv")
    print("| Platform |", " | ".join(PYTHONS), "|\n" + "|---" * (1 + len(PYTHONS)) + "|")
    for label, platform in PLATFORMS.items():
        print("|", label, "|", " | ".join(resolve(python, platform, v) for v in PYTHONS), "|")
    return 0


def resolve(python: Path, platform: str, version: str) -> str:
    command = [python, "-m", "uv", "pip", "compile", "-", "--quiet", "--only-binary", ":all:"]
    command += ["--python-platform", platform, "--python-version", version]
    command += ["--no-header", "--no-annotate", "--prerelease", "explicit"]
    command += ["--cache-dir", python.parents[1] / "cache"]
    wanted = "\n".join(PROJECT["dependencies"])
    done = subprocess.run(command, input=wanted, capture_output=True, text=True)
    if done.returncode:
        lacking = re.search(r"Wheels are required for `([\w-]+)`", done.stderr)
        if lacking is None:
            sys.exit(done.stderr)
        return f"no wheel of {lacking[1]}"
    used = [other for name, other in STAND_INS.items() if f"{name}==" not in done.stdout]
    return f"with {' and '.join(used)}" if used else "all"


def install(python: Path, *arguments: str) -> None:
    subprocess.run([python, "-m", "pip", "install", "--quiet", *arguments], check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("check", choices=["lowest", "platforms"])
    parser.add_argument("tests", nargs="*", default=QUICK_TESTS, help="other tests to run")
    arguments = parser.parse_args()
    if arguments.check == "lowest" and sys.version_info[:2] != (3, 11):
        parser.error("The lowest versions are those of Python 3.11. Run this with it.")
    for name in ("PIP_CONSTRAINT", "PYTHONPATH"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
        sys.exit(
            lowest(python, arguments.tests) if arguments.check == "lowest" else platforms(python)
        )
