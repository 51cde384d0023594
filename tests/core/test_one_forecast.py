"""A forecast is worked out once, and working it out changes neither the model nor the data."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic
import torch
from lightning import Trainer

import zoo
from zoo.analysis.reporting import contents
from zoo.core import context
from zoo.core.origins import actual_at, naive_at, predictions_at
from zoo.core.predictor import Predictor
from zoo.data import OwnData
from zoo.data.windowing.loader import Loader
from zoo.models import ETS, DirectForecaster, NLinear, Ridge, Theta, ZeroShot
from zoo.training import evaluate, fit


def counted(monkeypatch, owner, name):
    """The arguments of each call of a method from now on."""
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(args) or original(*args))
    return calls


def test_a_new_series_is_fitted_once_for_its_point_and_its_quantiles(monkeypatch):
    frame = synthetic.long()
    model = zoo.fit(frame[frame["unique_id"] != "s2"], 6, "Theta")
    fits = counted(monkeypatch, Theta, "fit_series")
    for done in (1, 2):  # nothing is remembered from one forecast to the next
        assert "hi-95" in model.forecast(frame)
        assert len(fits) == done


def test_bundled_weights_are_run_once_for_each_batch_that_is_scored(monkeypatch):
    data = synthetic.data(synthetic.wide(100))
    (model := ZeroShot(data.spec)).fit(data)
    runs = counted(monkeypatch, ZeroShot, "run")
    assert evaluate(model, data)["intervals"]["method"] == "quantile"
    assert len(runs) == 1


def test_the_hooks_of_a_subclass_come_before_its_parents_single_pass():
    class Raised(Theta):
        def forward(self, batch):
            return super().forward(batch) + 1

        def predict_quantiles(self, batch, forecast):
            return torch.tensor([0.1, 0.9]), torch.stack([forecast - 1, forecast + 3], -1)

    frame, found = synthetic.wide(100, "a"), {}
    for cls in (Theta, Raised):
        (model := cls((data := synthetic.data(frame)).spec)).fit(data)
        found[cls] = model.forecast(frame, levels=80).iloc[:, 2:].to_numpy()
    expected = found[Theta][:, :1] + float(data.scaler.target_std) * np.array([1, 0, 4])
    np.testing.assert_allclose(found[Raised], expected, rtol=1e-5)


def test_every_result_of_a_command_is_a_view_of_one_forecast(zoo_cli, monkeypatch):
    monkeypatch.setattr(contents, "_LARGEST", 1)
    monkeypatch.setattr(contents, "_LEAST_CERTAIN", 1)
    synthetic.long().to_csv("in.csv", index=False)
    zoo.fit("in.csv", 6, "Ridge").save("model.ckpt")
    calls = counted(monkeypatch, Predictor, "predict_distribution")
    zoo_cli(
        *("predict", "--ckpt_path", "model.ckpt", "--output", "total.csv", "--plot", "plot.png"),
        *("--sum_over", "horizon", "--report", "page.html", "--explain", "parts.csv"),
        *("--simulate", "paths.csv"),
    )
    steps = torch.stack([batch.step.max() for _, batch in calls])
    assert (steps == steps.max()).sum() == 1  # the others are from earlier origins
    total, paths = pd.read_csv("total.csv"), pd.read_csv("paths.csv")
    sums = paths.groupby(["unique_id", "path"])["value"].sum().groupby("unique_id")
    np.testing.assert_allclose(total["hi-80"], sums.quantile(0.9), rtol=1e-4)
    page = Path("page.html").read_text(encoding="utf-8")
    shown = re.search(r">s2</t[dh]>\s*<td[^>]*>([\d,.]+)", page)[1]
    assert float(shown.replace(",", "")) == pytest.approx(total["forecast"].iloc[2], abs=0.51)


@pytest.mark.parametrize("options", [{}, {"sum_over": 3}, {"point": "mean"}])
def test_a_forecast_that_is_too_large_to_keep_is_the_same(options, monkeypatch):
    model = zoo.fit(frame := synthetic.long(), 6, "Ridge")
    kept = model.forecast(frame, **options)
    monkeypatch.setattr(context, "_MOST_KEPT", 0)
    pd.testing.assert_frame_equal(model.forecast(frame, **options), kept)


@pytest.mark.parametrize("how", ["evaluate", "trainer", "loader"])
def test_scoring_a_model_leaves_the_data_as_it_was(how):
    other = synthetic.data(synthetic.wide().assign(a=lambda x: x["a"] * 3)[:200], lookback=16)
    (model := Ridge(other.spec)).fit(other)
    data = synthetic.data(lookback=None)
    spec, before = data.spec, data.windows("test")[:].batch.past
    assert spec.lookback != 16
    trainer = Trainer(logger=False, enable_progress_bar=False, accelerator="cpu")
    if how == "evaluate":
        assert evaluate(model, data)["windows"] == len(before)
    else:
        found = trainer.predict(model, data if how == "trainer" else data.test_dataloader())
        on_its_scale = model.attach(data).windows("test")[:].batch
        torch.testing.assert_close(torch.cat(found), model.predict(on_its_scale))
    assert data.spec is spec
    assert torch.equal(next(iter(data.test_dataloader())).batch.past, before)


def test_a_fit_leaves_nothing_of_its_model_in_the_data():
    data = synthetic.data()
    fit(ETS(data.spec), data)
    assert data.windows("val").past_rows == data.spec.lookback


@pytest.mark.parametrize("seed", range(3))
def test_the_loop_over_origins_agrees_with_a_forecast_from_each(seed):
    rng, frame = np.random.default_rng(seed), synthetic.long()
    frame.loc[rng.choice(len(frame), 40), "y"] = np.nan
    data = synthetic.data(frame)
    fit(model := NLinear(data.spec), data, max_epochs=1, limit_train_batches=1)
    origins = data.windows("test").origins
    origins = origins[rng.choice(len(origins), 4)]
    points = torch.cat([x.point for x in predictions_at(model, data.panel, origins, at_once=3)])
    actual, naive = actual_at(data.panel, origins), naive_at(data.panel, origins, 4)
    rows = data.table.frame.assign(unique_id=np.repeat(data.table.ids, data.table.lengths))
    for number, origin in enumerate(origins.tolist()):
        past = rows[:origin][lambda x: x["unique_id"] == x["unique_id"].iloc[-1]]
        np.testing.assert_array_equal(actual[number, :, 0], rows["y"][origin : origin + 6])
        np.testing.assert_array_equal(naive[number, :, 0], np.resize(past["y"].ffill()[-4:], 6))
        alone = model.forecast(past.rename_axis("ds").reset_index())
        np.testing.assert_allclose(points[number, :, 0], alone["forecast"], rtol=1e-5)


def test_the_intervals_follow_a_point_that_a_subclass_moves():
    class Raised(Theta):
        def forward(self, batch):
            return super().forward(batch) + 1

    frame, found = synthetic.wide(100, "a"), {}
    for cls in (Theta, Raised):
        (model := cls((data := synthetic.data(frame)).spec)).fit(data)
        found[cls] = model.forecast(frame).iloc[:, 2:]
    np.testing.assert_allclose(found[Raised] - found[Theta], float(data.scaler.target_std), 1e-4)


class OwnLoader(OwnData):
    def test_dataloader(self):
        return Loader(self.windows("test"), 64)


@pytest.mark.parametrize("how", ["own loader", "list", "checkpoint"])
def test_any_way_to_a_trainer_gives_a_model_its_own_scale(how, tmp_path):
    other = synthetic.data(synthetic.wide().assign(a=lambda x: x["a"] * 3)[:200])
    (model := Ridge(other.spec)).fit(other)
    model.save(path := tmp_path / "model.ckpt")
    data = synthetic.data()
    trainer = Trainer(logger=False, enable_progress_bar=False, accelerator="cpu")
    expected = model.predict(data.windows("test", model)[:].batch)
    if how == "own loader":
        found = trainer.predict(model, OwnLoader(synthetic.wide(), lookback=32, horizon=6))
    elif how == "list":
        found = trainer.predict(model, [data.test_dataloader(), data.val_dataloader()])[0]
    else:
        found = trainer.predict(Ridge(data.spec), data.test_dataloader(), ckpt_path=path)
    torch.testing.assert_close(torch.cat(found), expected)


def test_a_loader_keeps_its_sample_and_calibration_takes_the_models_scale():
    other = synthetic.data(synthetic.wide().assign(a=lambda x: x["a"] * 3)[:200])
    (model := Ridge(other.spec)).fit(other)
    loader = (data := synthetic.data()).test_dataloader()
    loader.windows = loader.windows.sample(5)
    trainer = Trainer(logger=False, enable_progress_bar=False, accelerator="cpu")
    assert len(torch.cat(trainer.predict(model, loader))) == 5
    assert model.calibrate(data.windows("val")) == model.calibrate(data.windows("val", model))


def test_a_universal_model_has_conformal_intervals_at_any_horizon():
    class Last(DirectForecaster):
        is_universal = True

        def forward(self, batch):
            return batch.past[:, -1:].expand(-1, self.spec.horizon, -1)

    frame = synthetic.wide(columns="a")
    (model := Last((data := synthetic.data(frame)).spec)).fit(data)
    short, own, long = (model.forecast(frame, horizon=x) for x in (3, 6, 24))
    pd.testing.assert_frame_equal(short, own[:3])
    pd.testing.assert_frame_equal(long[:6], own)
    widths = long["hi-80"] - long["lo-80"]
    assert widths[23] == pytest.approx(2 * widths[5], rel=1e-4)
