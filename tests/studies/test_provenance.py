"""A stored row is shown as today's only if today's code and weights made it."""

from pathlib import Path

import pandas as pd
import pytest
import synthetic
import yaml

from zoo.studies.plan import Study
from zoo.studies.pool import RESULT
from zoo.studies.tables import FOOTNOTE

pytestmark = pytest.mark.xdist_group("study")

COMMON = {"data": "OwnData", "data.path": "data.csv", "data.horizon": 4, "data.lookback": 16}
MODEL = """
from zoo.models import NLinear

class Mine(NLinear):
    def forward(self, batch):
        return super().forward(batch) + {}
"""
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

    assert "†" not in "".join(run())
    Path(f"{name}.py").write_text(MODEL.format(100))
    return run


def scores():
    return pd.read_csv(CSV).set_index("model")["standardized.mse"]


def test_rows_of_other_code_are_kept_and_marked_until_they_are_refreshed(study):
    before, old_rows = scores(), CSV.read_bytes()
    out, err = study()
    assert "2 of 2 runs are finished" in err
    assert "1 of them was made by another version" in err
    assert f"{before['Mine']:.3f} †" in out
    assert f"{before['Last']:.3f} †" not in out
    assert FOOTNOTE in out
    assert FOOTNOTE in CSV.with_suffix(".md").read_text("utf-8")
    assert r"\par $\dagger$" in CSV.with_suffix(".tex").read_text("utf-8")
    assert study("--refresh", "--dry_run")[0] == "Mine, OwnData, seed 0\n"

    assert "†" not in study("--refresh")[0]
    assert scores()["Mine"] > 2 * before["Mine"]
    assert len([*Path("runs/studies/jobs").glob("*.old-1/best.ckpt")]) == 1

    CSV.rename(CSV.with_suffix(".shard-0-of-1.csv"))  # today's rows win, wherever they are
    CSV.write_bytes(old_rows)
    assert "†" not in study("--report", "--work_dir", "elsewhere")[0]
    CSV.with_suffix(".shard-0-of-1.csv").unlink()
    CSV.write_bytes(old_rows)
    assert "†" not in study("--report")[0]


def test_a_run_that_other_code_began_goes_on_with_a_note_and_a_mark(study):
    CSV.unlink()
    Path("runs/studies/jobs", Study.load("study.yaml").runs[1].key, RESULT).unlink()
    out, err = study()
    assert "Mine, OwnData, seed 0 was begun by another version" in err
    assert f"{scores()['Mine']:.3f} †" in out or f"{scores()['Mine']:,.1f} †" in out
    assert pd.read_csv(CSV)[["code", "resumed"]].iloc[1].tolist() == ["mixed", True]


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
