from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real market files, which are other people's and so not in the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("real market files are not at ../shared/data")
    return folder
