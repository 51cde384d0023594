import gc
import os
from pathlib import Path

import pytest
import tiny_chronos
import torch
from matplotlib.figure import Figure

from zoo.models.foundation import hub
from zoo.training.callbacks import dashboard


def pytest_collection_finish():
    """Spare the garbage collector the millions of objects that the imports have made."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets."""
    folder = Path(os.environ.get("ZOO_DATA_DIR", "absent")).resolve()
    if not (folder / "ETTh1.csv").exists():
        pytest.skip("ZOO_DATA_DIR does not hold the real data sets")
    return folder


@pytest.fixture(autouse=True)
def _offline_and_seeded(monkeypatch):
    torch.manual_seed(0)
    monkeypatch.setenv("ZOO_OFFLINE", "1")


@pytest.fixture(autouse=True)
def _tiny_chronos(request, monkeypatch, _offline_and_seeded):
    """A tiny network stands for the default weights, unless a test `downloads` the real ones."""
    if request.node.get_closest_marker("downloads"):
        monkeypatch.setenv("ZOO_OFFLINE", "0")
        return
    real = hub._snapshot
    monkeypatch.setattr(
        hub, "_snapshot", lambda x, y: tiny_chronos.folder() if x == hub.DEFAULT else real(x, y)
    )


@pytest.fixture(autouse=True)
def _blank_dashboard(request, monkeypatch):
    """TensorBoard's figures are built but left blank: painting takes most of a short run."""
    draw = dashboard._draw
    if not request.node.get_closest_marker("paints"):
        monkeypatch.setattr(dashboard, "_draw", lambda *x: draw(*x) and Figure((0.1, 0.1)))


@pytest.fixture
def zoo_cli(tmp_path, monkeypatch, capsys):
    """Run `zoo` in this process, in an empty folder; returns (stdout, stderr)."""
    from zoo.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*args, status=0):
        try:
            code = main([str(arg) for arg in args])
        except SystemExit as exit_:
            code = exit_.code or 0
        out, err = capsys.readouterr()
        assert code == status, err
        return out, err

    return run
