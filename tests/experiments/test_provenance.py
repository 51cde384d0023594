"""A stored row counts as today's only if today's code and weights made it."""

from pathlib import Path

import pandas as pd
import pytest
import synthetic
import yaml

import zoo
from zoo.experiments.pool import RESULT
from zoo.experiments.study.plan import Study

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("study")]

COMMON = {"data": "OwnData", "data.path": "data.csv", "data.horizon": 4, "data.lookback": 16}
MODEL = """
from zoo.models import NLinear

class Mine(NLinear):
    def forward(self, batch):
        return super().forward(batch) + {}
"""
STALE = "by another version"
CSV = Path("runs/studies/study/study.csv")


def write_study(**models):
    contents = {"models": models, "common": COMMON | {"trainer.max_epochs": 1}}
    Path("study.yaml").write_text(yaml.safe_dump(contents | {"reference": next(iter(models))}))


@pytest.fixture
def study(zoo_cli, monkeypatch):
    """A study of Naive and of a user's model, which has been run, and whose file then changed."""
    synthetic.wide().to_csv("data.csv", index=False)
    name = f"mine_{Path.cwd().name}"
    Path(f"{name}.py").write_text(MODEL.format(0))
    monkeypatch.syspath_prepend(Path.cwd())
    write_study(Last={"model": "Naive"}, Mine={"model": f"{name}.Mine"})

    def run(*flags):
        return zoo_cli("benchmark", "--config", "study.yaml", *flags)

    assert STALE not in run()[1]
    Path(f"{name}.py").write_text(MODEL.format(100))
    return run


def scores():
    return pd.read_csv(CSV).set_index("model")["standardized.mse"]


def test_rows_of_other_code_are_kept_and_counted_until_they_are_refreshed(study):
    before, old_rows = scores(), CSV.read_bytes()
    out, err = study()
    assert "2 of 2 runs are finished" in err
    assert "1 of them was made by another version" in err
    assert f"{before['Mine']:.3f}" in out
    assert study("--refresh", "--dry_run")[0] == "Mine, OwnData, seed 0\n"

    study("--refresh")
    assert STALE not in study()[1]
    assert scores()["Mine"] > 2 * before["Mine"]
    assert len([*Path("runs/studies/jobs").glob("*.old-1/best.ckpt")]) == 1

    CSV.rename(CSV.with_suffix(".shard-0-of-1.csv"))  # today's rows win, wherever they are
    CSV.write_bytes(old_rows)
    assert STALE not in study("--report", "--work_dir", "elsewhere")[1]
    CSV.with_suffix(".shard-0-of-1.csv").unlink()
    CSV.write_bytes(old_rows)
    assert STALE not in study("--report")[1]


def test_a_run_that_other_code_began_goes_on_with_a_note(study):
    CSV.unlink()
    Path("runs/studies/jobs", Study.load("study.yaml").runs[1].key, RESULT).unlink()
    _, err = study()
    assert "Mine, OwnData, seed 0 was begun by another version" in err
    assert study("--refresh", "--dry_run")[0] == "Mine, OwnData, seed 0\n"
    assert pd.read_csv(CSV)[["code", "resumed"]].iloc[1].tolist() == ["mixed", True]


def test_a_table_names_the_versions_that_made_its_rows(study):
    assert study()[0].endswith(f"Measured with zoo {zoo.__version__}.\n")
    rows = pd.read_csv(CSV, dtype={"key": str, "code": str})
    rows.assign(versions=["zoo 0.10.0, torch 2", "zoo 0.9.1, torch 2"]).to_csv(CSV, index=False)
    study("--report")
    for ending in (".md", ".tex"):
        assert "Measured with zoo 0.9.1 and 0.10.0." in CSV.with_suffix(ending).read_text("utf-8")


def test_a_checkpoint_that_a_member_names_counts_by_its_contents(zoo_cli):
    synthetic.wide().to_csv("data.csv", index=False)
    member = {"class_path": "NLinear", "init_args": {"init_from": "start.ckpt"}}
    write_study(Both={"model": "Ensemble", "model.members": ["Naive", member]})
    runs = []
    for contents in ("one", "other", "one"):
        Path("start.ckpt").write_text(contents)
        [run] = Study.load("study.yaml").runs
        runs.append((run.key, run.code))
    assert runs[0] == runs[2] != runs[1]
