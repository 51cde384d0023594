import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets."""
    folder = Path(os.environ.get("ZOO_DATA_DIR", "absent")).resolve()
    if not (folder / "ETTh1.csv").exists():
        pytest.skip("ZOO_DATA_DIR does not hold the real data sets")
    return folder
