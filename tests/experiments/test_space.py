"""What is searched, what is drawn, and how the outcome is judged."""

from pathlib import Path

import numpy as np
import pytest
import synthetic

from zoo import ZooError
from zoo.core.checkpoint.writing import save
from zoo.experiments.search.job import Pruned, median_curve, prune_if_behind
from zoo.experiments.search.report import verdict
from zoo.experiments.search.sampling import draw, importances
from zoo.experiments.search.space import Range
from zoo.experiments.search.trials import SearchTask, Trial, save_errors
from zoo.experiments.search.validity import Validator
from zoo.experiments.settings import resolve
from zoo.models import DLinear
from zoo.support.registry import create


@pytest.fixture
def validator(tmp_path):
    synthetic.wide().to_csv(tmp_path / "data.csv", index=False)

    def build(model, **options):
        given = {"model": model, "data": "OwnData", "data.path": str(tmp_path / "data.csv")}
        given |= {"data.horizon": 4, "data.lookback": 32, "data.season_length": 8}
        start = resolve({}, given | {f"model.{k}": v for k, v in options.items()}, ())
        task = SearchTask(start | {"seed": 0})
        return Validator(task, create("data", task.run({}).recipe("data")))

    return build


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("tiny.Tiny", {"model.learning_rate", "model.dropout", "data.lookback"}),
        ("DeepAR", {"model.hidden_size", "data.lookback"}),
        ("Ridge", {"model.prior", "data.lookback"}),
        ("Holt", {"model.damped", "model.max_rows"}),
    ],
)
def test_the_default_space_holds_the_start(validator, model, expected):
    checker = validator(model)
    space = checker.space({})
    assert expected <= space.keys()
    for option, values in space.items():
        value = checker.task.start[option]
        assert values.low < value < values.high if isinstance(values, Range) else value in values


def test_an_option_with_no_effect_is_not_varied(validator):
    assert not {"model.dropout", "model.loss"} & validator("DeepAR").space({}).keys()
    assert "model.dropout" in validator("DeepAR", encoder_layers=2).space({})


def test_a_model_too_large_for_memory_is_left_to_its_trial(validator):
    checker = validator("iTransformer")
    assert checker.refusal({"model.d_model": 1 << 14}) is None
    assert "3 heads cannot share" in checker.refusal({"model.d_model": 1 << 14, "model.n_heads": 3})


def test_fine_tuning_keeps_the_shape_of_its_start(validator, tmp_path):
    data = synthetic.data(horizon=4)
    (source := DLinear(data.spec)).attach(data)
    save(source, tmp_path / "start.ckpt")
    space = validator("DLinear", init_from=str(tmp_path / "start.ckpt")).space({})
    assert set(space) == {"model.learning_rate", "model.loss", "data.batch_size"}


def test_a_section_adds_replaces_and_fixes(validator):
    search = {"model.learning_rate": None, "model.weight_decay": {"low": 0, "high": 1}}
    space = validator("NLinear").space(search | {"data": {"lookback": [16, 8]}})
    assert "model.learning_rate" not in space
    assert space["data.lookback"] == [8, 16]
    assert repr(space["model.weight_decay"]) == repr(Range(0.0, 1.0))
    assert "model.loss" in space


@pytest.mark.parametrize(
    ("search", "cause"),
    [
        ({"model.dropot": [0.1]}, "Did you mean 'model.dropout'"),
        ({1: [2]}, "no option '1'"),
        ({"data.horizon": [2, 4]}, "cannot vary data.horizon"),
        ({"model.d_model": 16}, "Give a list"),
        ({"model.d_model": ["wide"]}, "cannot be 'wide'"),
        ({"model.dropout": {"low": 0, "high": 0.5, "log": True}}, "above zero with `log`"),
        ({"model.dropout": {"low": 0, "high": 2}}, "below 1"),
        ({"model.n_heads": [2, 5]}, "5 heads cannot share"),
        ({"data.lookback": [32, 300]}, "cannot be 300"),
    ],
)
def test_a_bad_section_is_refused(validator, search, cause):
    with pytest.raises(ZooError, match=cause):
        validator("Informer").space({"defaults": False} | search)


def explore(space, score, count, is_valid=lambda _: True):
    trials = []
    while len(trials) < count and (values := draw(space, trials, 0, is_valid)):
        trials.append(Trial(len(trials), Path(), values, score(values)))
    return trials


def test_every_valid_combination_is_drawn_once_and_no_other(validator):
    checker = validator("iTransformer")
    space = checker.space({"defaults": False, "model.d_model": [6, 8], "model.n_heads": [2, 3, 4]})
    trials = explore(space, lambda _: 1.0, 9, lambda values: not checker.refusal(values))
    assert sorted(tuple(x.values.values()) for x in trials) == [(6, 2), (6, 3), (8, 2), (8, 4)]


def test_the_sampler_closes_in_on_the_option_that_matters():
    space = {"idle": ["a", "b", None], "rate": Range(1e-5, 1.0, log=True)}
    trials = explore(space, lambda values: abs(np.log10(values["rate"]) + 4), 30)
    scores = [trial.score for trial in trials]
    assert np.median(scores[20:]) < np.median(scores[:8]) / 2
    shares = importances(space, trials)
    assert shares["rate"] > shares["idle"]


def test_a_trial_is_pruned_behind_the_median_but_not_at_its_first_check():
    finished = [[4.0, 1.0], [4.0, 2.0, 1.0], [4.0, 4.0, 2.0], [4.0, 5.0, 5.0]]
    assert median_curve(finished[:3]) == []
    bar = median_curve(finished)
    assert bar == [4.0, 3.0, 1.5]
    for curve in ([9.0], [9.0, 3.0]):
        prune_if_behind(curve, bar)
    with pytest.raises(Pruned):
        prune_if_behind([9.0, 3.1], bar)


def test_the_luckiest_of_many_equal_trials_is_within_the_noise(tmp_path):
    rng, claims = np.random.default_rng(0), 0
    for _ in range(20):
        errors, trials = 10 + rng.normal(size=(30, 200)), []
        for number, row in enumerate(errors):
            if number in (0, errors.mean(1).argmin()):
                save_errors(tmp_path / str(number), row)
            trials.append(Trial(number, tmp_path / str(number), {}, row.mean()))
        claims += "statistically significant" in verdict(trials, SearchTask({}), horizon=1)
    assert claims <= 1


@pytest.mark.parametrize(("windows", "words"), [(20, "too few validation"), (200, "the noise")])
def test_the_verdict_says_when_there_are_too_few_windows(tmp_path, windows, words):
    trials = []
    for number, errors in enumerate([np.full(windows, 1.001), np.resize([0.0, 2.0], windows)]):
        (folder := tmp_path / str(number)).mkdir()
        save_errors(folder, errors)
        trials.append(Trial(number, folder, {}, errors.mean()))
    assert words in verdict(trials, SearchTask({}), horizon=4)
