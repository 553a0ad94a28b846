"""Finds the public test networks, which are other people's data and live outside the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("PYOMO_GAS_DATA", ROOT.parent / "shared" / "data")).resolve()


def data_path(*parts):
    """Return a path in the data folder. Without it, skip the test, or fail it under CI."""
    path = DATA.joinpath(*parts)
    if not path.exists():
        reason = f"{'/'.join(parts)} not found: set PYOMO_GAS_DATA (see docs/validation.md)"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return path
