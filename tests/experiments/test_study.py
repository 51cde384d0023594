import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import synthetic
import yaml
from scipy.stats import ttest_ind

from zoo.experiments.comparison import Comparison, diebold_mariano, with_seeds
from zoo.experiments.study.latex import escaped
from zoo.experiments.study.plan import Study
from zoo.experiments.study.runner import Runner
from zoo.experiments.study.tables import TextTable

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("study")]  # one fork server for all

COMMON = {"data": "OwnData", "data.path": "data.csv", "data.horizon": 4, "data.lookback": 16}
MODELS = {"Last": {"model": "Naive"}, "Mean": {"model": "MovingAverage"}}
CSV = Path("runs/studies/study/study.csv")


@pytest.fixture
def study(zoo_cli):
    synthetic.wide().to_csv("data.csv", index=False)

    def run(*flags, status=0, **contents):
        Path("study.yaml").write_text(
            yaml.safe_dump({"models": MODELS, "common": COMMON} | contents, sort_keys=False)
        )
        return zoo_cli("benchmark", "--config", "study.yaml", *flags, status=status)

    return run


def test_a_grid_gives_rows_tables_tests_and_plots_and_resumes(study):
    grid = {"grid": {"data.horizon": [2, 4]}, "reference": "Last"}
    out, _ = study("--only", "horizon=2", **grid)
    assert "not run" in out
    before = pd.read_csv(CSV)
    out, err = study("--jobs", "2", **grid)
    assert "2 of 4 runs are finished" in err
    rows = pd.read_csv(CSV)
    pd.testing.assert_frame_equal(rows[:2], before)
    last = rows[rows["model"] == "Last"]
    np.testing.assert_allclose(last["standardized.mse"], last["Naive.standardized.mse"], rtol=1e-4)
    assert (rows["peak_memory_mb"] > 0).all()
    made = {path.name.removeprefix("study") for path in CSV.parent.iterdir()}
    assert made == {
        ".csv",
        ".md",
        ".tex",
        "-tests.csv",
        *(f"-{x}.{y}" for x in ("horizon", "cost", "forecasts") for y in ("png", "pdf")),
    }

    CSV.unlink()  # as if killed between a run's end and the CSV
    assert "4 of 4" in study(**grid)[1]
    shutil.rmtree("runs/studies/jobs")  # as on another machine, with the CSVs alone
    blocks = [f"<!-- study: study{x} -->\nold\n<!-- /study -->" for x in ("", ", first table")]
    Path("page.md").write_text("\nand\n".join(blocks))
    assert study("--page", "page.md", **grid)[0] == out
    every, first = Path("page.md").read_text("utf-8").split("\nand\n")
    assert "Diebold" in every
    assert re.findall(r"^(.*):$", first, re.MULTILINE) == ["Test MSE, standardised"]

    assert (
        len(study("--dry_run", common=COMMON | {"data.lookback": 17}, **grid)[0].splitlines()) == 4
    )
    synthetic.wide(seed=1).to_csv("data.csv", index=False)
    assert "0 of 4" in study("--dry_run", **grid)[1]


def test_a_failed_run_is_reported_and_the_rest_go_on(study):
    models = {"Bad": {"model": "MovingAverage", "model.window": 99}, "Last": {"model": "Naive"}}
    _, err = study(models=models, status=1)
    assert "Bad, OwnData, seed 0 failed" in err
    assert list(pd.read_csv(CSV)["model"]) == ["Last"]


def test_selection_is_by_validation_and_only_the_winner_has_test_scores(study):
    out, _ = study(models={"Mean": MODELS["Mean"]}, select={"model.window": [3, 8]})
    rows = pd.read_csv(CSV).set_index("choice")
    assert rows["val.mse"].idxmin() == "window=8"  # a whole season
    assert rows["standardized.mse"].notna().to_dict() == {"window=3": False, "window=8": True}
    assert "window=8" in out


def test_the_validation_score_is_labelled_as_such(study):
    out, _ = study(scores=["val.mse"])
    assert "Validation MSE" in out
    assert "Test MSE" not in out
    assert f"{pd.read_csv(CSV)['val.mse'][0]:.3f}" in out


def test_shards_merge_and_seeds_give_a_deviation(study):
    contents = {"models": {"Net": {"model": "NLinear", "trainer.max_epochs": 1}}, "seeds": [0, 1]}
    for shard in ("0/2", "1/2"):
        study("--shard", shard, "--work_dir", f"machine{shard[0]}", **contents)
    out, _ = study("--report", **contents)
    mse = pd.read_csv(CSV)["standardized.mse"]
    assert mse.nunique() == 2
    assert f"{mse.mean():.3f} ± {mse.std():.3f} (2)" in out


def test_a_choice_that_fails_leaves_its_cell_open_and_says_so(study):
    out, err = study(select={"model.window": [3, 99]}, status=1)
    assert "no figure for 'Mean, OwnData'" in err
    assert "window=" not in out  # nor is Naive said to have chosen an option that it lacks


def test_a_report_drops_outdated_files_and_names_what_it_lacks(study):
    assert "nothing to report" in study("--report", status=2)[1]
    study(grid={"data.horizon": [2, 4]}, reference="Last")
    study()
    assert not [*CSV.parent.glob("*-tests.csv"), *CSV.parent.glob("*-horizon.png")]
    assert "no test for 'Mean" in study("--work_dir", "elsewhere", reference="Last")[1]


def test_a_file_that_changes_under_a_study_gives_no_result(study, tmp_path):
    study("--dry_run")
    runner = Runner(Study.load("study.yaml"), tmp_path, tmp_path)
    run = runner.runs[0]
    assert run.key
    synthetic.wide(seed=1).to_csv("data.csv", index=False)
    assert "has changed" in runner.run([run], 1)[str(run)]
    assert not runner.rows


def test_a_mistake_is_found_before_any_run(study):
    assert "no option model.windw" in study(status=2, grid={"model.windw": [1]})[1]
    assert not Path("runs").exists()


def test_the_variance_is_statsmodels_hac():
    difference = np.convolve(np.random.default_rng(0).normal(size=500), np.ones(6), "valid")
    theirs = sm.OLS(difference, np.ones(len(difference))).fit(
        cov_type="HAC", cov_kwds={"maxlags": 12, "use_correction": False}
    )
    assert diebold_mariano(difference, 0 * difference, 6).standard_error == pytest.approx(
        theirs.bse[0]
    )


def test_overlapping_windows_do_not_make_equal_models_differ():
    rng = np.random.default_rng(0)
    losses = (np.convolve(rng.normal(size=1000), np.ones(24), "valid") for _ in range(300))
    assert 0.02 < np.mean([diebold_mariano(x, 0 * x, 24).p_value < 0.05 for x in losses]) < 0.1


def test_labels_stay_text():
    table = TextTable("t", pd.DataFrame({"a|b": ["<b>"]}, index=["$x_1$ & 5%"]), "")
    assert r"| \$x\_1\$ \& 5% | \<b\> |" in table.markdown()
    assert escaped("$x_1$ & 5% <b>") == r"$x_1$ \& 5\% $<$b$>$"
    assert escaped("from $5 to $6_") == r"from \$5 to \$6\_"


def test_the_seeds_spread_counts_as_in_welchs_test():
    one, other = np.array([0.40, 0.44, 0.49]), np.array([0.43, 0.41, 0.47, 0.44])
    test = Comparison(one.mean() - other.mean(), 1e-9, 0.0)
    welch = ttest_ind(one, other, equal_var=False).pvalue
    assert with_seeds(test, 2000, 24, one, other) == pytest.approx(welch)


@pytest.mark.parametrize(
    ("setting", "aspect"),
    [
        ({"data.future_covariates": ["b"]}, "targets"),
        ({"data.val_size": 0.3}, "scale"),
    ],
)
def test_runs_are_compared_by_what_their_data_resolves_to(study, setting, aspect):
    models = {"One": {"model": "Naive"}, "Other": {"model": "Naive"} | setting}
    assert f"differ in their {aspect}" in study(models=models, status=2)[1]
    assert not CSV.exists()


def test_a_title_is_text_in_markdown():
    table = TextTable("<b>x</b> *y*\n# z", pd.DataFrame({"a": ["1"]}), "")
    assert table.markdown().startswith(r"\<b\>x\</b\> \*y\* # z:")


def test_a_corrected_guess_has_a_row_of_its_own(study):
    network = {"model": "Informer", "model.d_model": 4, "model.placeholder": "season"}
    study(models={"Net": network | {"trainer.max_steps": 1}, "Last": MODELS["Last"]})
    out = CSV.with_suffix(".md").read_text(encoding="utf-8")
    guess = pd.read_csv(CSV).set_index("model")["FirstGuess.standardized.mse"]
    assert f"| Net: FirstGuess | {guess['Net']:.3f} |" in out
    assert "Last: FirstGuess" not in out


def test_stored_rows_take_the_study_s_present_labels(study, tmp_path):
    study("--dry_run")
    plan = Study.load("study.yaml")
    stored = {"format": 1, "key": [plan.runs[0].key, "dropped"], "model": ["Old", "Other"]}
    pd.DataFrame(stored).to_csv("study.csv", index=False)
    Runner(plan, tmp_path, tmp_path).save()
    assert list(pd.read_csv("study.csv")["model"]) == ["Last", "Other"]
