from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The chips and benchmarks that lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the chips and benchmarks in ../shared")
    return folder
