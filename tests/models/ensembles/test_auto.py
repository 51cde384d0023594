import logging

import numpy as np
import pandas as pd
import pytest
import synthetic
import torch

import zoo
from zoo.core.checkpoint.writing import save
from zoo.models import Auto
from zoo.models.ensembles.auto import model as auto
from zoo.models.ensembles.auto.blend import Answers
from zoo.models.ensembles.auto.members import ZERO_SHOT, Candidate
from zoo.training import evaluate


def fitted(frame=None, **options):
    torch.manual_seed(0)
    data = synthetic.data(frame)
    model = Auto(data.spec, **options)
    model.fit(data)
    return model, data


def test_the_table_holds_true_validation_scores():
    model, data = fitted()
    table, report = model.candidates().set_index("name"), evaluate(model, data, "val", ())
    for name, scores in ({"Auto": report} | report["baselines"]).items():
        assert table.loc[name, "mse"] == pytest.approx(scores["standardized"]["mse"], rel=1e-3)
    assert table["weight"].drop("Auto").sum() == pytest.approx(1)
    assert table.loc["Auto", "mse"] < table.loc["SeasonalNaive", "mse"]


def test_the_test_rows_change_nothing():
    changed = synthetic.wide()
    changed.loc[288:, ["a", "b"]] *= -5
    one, other = (
        fitted(frame, refit=True)[0].forecast(synthetic.wide()) for frame in (None, changed)
    )
    pd.testing.assert_frame_equal(one, other)


def test_with_no_time_it_keeps_to_zeroshot_and_warns(caplog):
    caplog.set_level(logging.WARNING, "zoo")
    names = fitted(time_budget=1e-9)[0].candidates()["name"]
    assert sorted(names) == ["Auto", "Naive", "SeasonalNaive", "ZeroShot"]
    assert "the time budget ran out" in caplog.text


@pytest.mark.parametrize(
    "recipe",
    [
        {"class_path": "ZeroShot", "init_args": {"weights": "tiny-1"}},
        {"class_path": "ZeroShot", "cycles": [8]},
        {"class_path": "PatchDecoder", "init_args": {"d_model": 5, "d_ff": 4}, "max_epochs": 1},
    ],
    ids=["other weights", "adjusted", "trainable"],
)
def test_any_pretrained_model_can_be_a_member(monkeypatch, recipe):
    planned = [Candidate("Other", recipe, 1.0, 0.0), ZERO_SHOT]
    monkeypatch.setattr(auto, "affordable", lambda *_: (planned, []))
    model, data = fitted()
    assert model.forecast(synthetic.wide()).notna().all(axis=None)
    batch = next(iter(data.windows("val").batches())).batch
    median = Answers.of(model.member_list, batch, model.scaler).quantiles[..., 0, 5]
    torch.testing.assert_close(
        median, model.member_list[0](batch, model.scaler, True, torch.zeros(1))[1]
    )


@pytest.mark.parametrize("rows", [14, 40])
def test_a_few_monthly_points(rows):
    t = np.arange(rows + 12)
    y = pd.Series(
        100 + t + 10 * np.sin(2 * np.pi * t / 12), pd.date_range("2020", periods=len(t), freq="MS")
    )
    forecast = zoo.forecast(y[:rows].to_frame("y"), 12)["forecast"].to_numpy()
    assert np.abs(forecast / y[rows:] - 1).mean() < (0.05 if rows == 40 else 0.12)


def test_a_known_covariate_is_used():
    frame = synthetic.wide(columns="a").assign(promo=np.random.default_rng(0).integers(0, 2, 360))
    frame["a"] += 5 * frame["promo"]
    forecast = zoo.forecast(
        frame[:-6], 6, future=frame[-6:].drop(columns="a"), future_covariates="promo"
    )
    np.testing.assert_allclose(forecast["forecast"], frame["a"][-6:], atol=0.4)


def test_a_covariate_may_act_along_a_curve():
    heat = np.random.default_rng(0).normal(size=200)
    frame = synthetic.wide(200, "a").assign(heat=heat)
    frame["a"] += 3 * abs(heat)
    forecast = zoo.forecast(frame[:-6], 6, future=frame[-6:], future_covariates="heat")
    np.testing.assert_allclose(forecast["forecast"], frame["a"][-6:], atol=0.5)


def test_a_past_covariate_that_leads_is_used():
    orders = np.random.default_rng(0).normal(size=306)
    frame = pd.DataFrame({"orders": orders[6:], "a": 10 + orders[:-6]})
    forecast = zoo.forecast(frame[:-6], 6, targets="a")
    np.testing.assert_allclose(forecast["forecast"], frame["a"][-6:], atol=0.4)


def test_a_static_attribute_is_used():
    """The walks drift by their kind, which so few noisy steps hardly show."""
    rng, kind = np.random.default_rng(0), np.resize([1.0, -1.0], 80)
    walks = 100 + (0.5 * kind[:, None] + rng.normal(size=(80, 20))).cumsum(1)
    ids = {"unique_id": np.arange(80).repeat(20).astype(str), "ds": np.tile(np.arange(20), 80)}
    frame = pd.DataFrame(ids | {"y": walks.ravel(), "kind": kind.repeat(20)})
    data = zoo.data.OwnData(frame, horizon=3, static=["kind"], test_size=0)
    model = zoo.training.fit(zoo.models.Auto(data.spec), data).model
    rising, falling = (model.forecast(frame.assign(kind=x))["forecast"] for x in (1.0, -1.0))
    assert (rising - falling).mean() > 0.05


def test_a_refit_learns_from_the_validation_rows():
    orders = np.random.default_rng(0).normal(size=306)
    frame = pd.DataFrame({"orders": orders[6:], "a": 10 + orders[:-6] * np.linspace(1, 2, 300)})
    data = zoo.data.OwnData(frame, horizon=6, targets="a", val_size=0.4, test_size=0)
    models = (zoo.training.fit(Auto(data.spec, refit=x), data).model for x in (False, True))
    one, other = (model.forecast(frame)["forecast"] for model in models)
    assert not np.allclose(one, other, atol=0.01)


def test_the_held_out_scores_are_of_rows_that_chose_nothing():
    """Changing the later half of the held-out rows leaves the model that is scored as it was."""
    frame = synthetic.wide(400, "a")
    changed = frame.assign(a=frame["a"] * np.where(frame.index < 360, 1, -3))
    forecasts = []
    for each in (frame, changed):
        data = zoo.data.OwnData(each, horizon=6, val_size=0.2, test_size=0)
        torch.manual_seed(0)
        model = zoo.training.fit(Auto(data.spec), data).model
        checked, later = model.holdout_model(data.windows("val"))
        assert later.origins.min() == 360
        forecasts.append([x.forecast(frame[:300])["hi-80"] for x in (checked, model)])
    np.testing.assert_allclose(forecasts[0][0], forecasts[1][0], rtol=1e-5)
    assert not np.allclose(forecasts[0][1], forecasts[1][1], rtol=1e-4)


def test_a_forecast_runs_no_network_twice_on_the_same_input():
    """ZeroShot and its tuned head share an encoder, and one pass gives a median and quantiles."""
    frame = synthetic.wide(600)
    model = zoo.fit(frame, 6)
    members = {type(x.model).__name__: x.model for x in model.member_list}
    assert "TunedZeroShot" in members
    for encoder in members["ZeroShot"].network.encoder, members["PooledNetwork"].encoder:
        inputs = []
        with encoder.register_forward_pre_hook(lambda _, x, seen=inputs: seen.append(x[0])):
            model.forecast(frame)
        assert len({x.numpy().tobytes() for x in inputs}) == len(inputs) > 0


def test_the_seed_is_used():
    one, same, other = (zoo.forecast(synthetic.wide(), 6, seed=x) for x in (1, 1, 2))
    pd.testing.assert_frame_equal(one, same)
    assert not one.equals(other)


def test_tuning_learns_what_the_series_have_in_common(tmp_path):
    """Each series climbs for a while, and then falls back as far. No general model expects that."""
    rng = np.random.default_rng(0)
    t = np.arange(60) + rng.integers(0, 40, (100, 1))
    y = 50 + abs(t % 40 - 20) * rng.uniform(0.5, 2, (100, 1)) + rng.normal(0, 0.3, t.shape)
    frame = pd.DataFrame({"unique_id": np.arange(100).repeat(60), "y": y.ravel()})
    data = zoo.data.OwnData(frame, horizon=6, id_column="unique_id", time_column="none")
    errors = {}
    for name in ("ZeroShot", "TunedZeroShot"):
        torch.manual_seed(0)
        model = zoo.models.Ensemble(data.spec, [name])
        errors[name] = model.fit(data)["mae"]
    assert errors["TunedZeroShot"] < 0.8 * errors["ZeroShot"]
    save(model, tmp_path / "tuned.ckpt")
    assert (tmp_path / "tuned.ckpt").stat().st_size < 2e6
    loaded = zoo.load(tmp_path / "tuned.ckpt")
    pd.testing.assert_frame_equal(loaded.forecast(frame), model.forecast(frame))
