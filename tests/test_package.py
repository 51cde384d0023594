"""The installed package works away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import synthetic

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_has_its_configs_and_runs_the_main_job(tmp_path, origin):
    source = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
        [source] = tmp_path.glob("forecast_zoo-*.whl")
    elif not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source], check=True)
    assert (site / "zoo/py.typed").exists()

    synthetic.wide().to_csv(tmp_path / "data.csv", index=False)
    script = f"""
import zoo
from zoo.cli.main import main
assert zoo.__file__.startswith({str(site)!r})
own = "--data OwnData --data.path data.csv --trainer.max_epochs 1"
assert not main(f"fit --config informer_etth1 {{own}}".split())
for command in ("test", "predict --output forecast.csv"):
    assert not main(f"{{command}} --ckpt_path runs/informer_etth1/version_0/best.ckpt".split())
tiny = dict(class_path="ZeroShot", init_args=dict(weights="tiny-1"))
assert len(zoo.forecast("data.csv", 3, tiny)) == 6
"""
    env = os.environ | {"PYTHONPATH": str(site)}
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", script],
        cwd=tmp_path,
        env=env,
        check=True,
    )
    assert (tmp_path / "forecast.csv").exists()
