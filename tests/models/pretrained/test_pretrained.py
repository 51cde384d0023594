import numpy as np
import pandas as pd
import pytest
import synthetic
import torch

import zoo
from zoo import ZooError
from zoo.core.checkpoint.writing import save
from zoo.data import OwnData
from zoo.models import PatchDecoder, ZeroShot
from zoo.models.pretrained import weights
from zoo.training import evaluate, fit

RELEASED = {
    "tiny-1": "6461dc6a422629f7f249a05f7de78fbec6b7a4d6bac5d01fc98c7f76ef49aadb",
    "mixer-1": "bb9c6a451d58f79b7df4156af3dc452c6f49a2102ae681ad82269f03b58da83b",
}
TINY = {"class_path": "ZeroShot", "init_args": {"weights": "tiny-1"}}


def forecast(values, horizon, freq="MS", **options):
    """[series, time] -> each column of the forecast as [series, horizon]."""
    values = np.atleast_2d(values)
    times = pd.date_range("1990", periods=values.shape[1], freq=freq)
    ids = np.arange(len(values)).repeat(len(times))
    frame = pd.DataFrame({"unique_id": ids, "ds": np.tile(times, len(values)), "y": values.ravel()})
    table = zoo.forecast(frame, horizon, TINY, targets=["y"], **options)
    table = table.sort_values("unique_id", kind="stable")
    return {name: table[name].to_numpy().reshape(-1, horizon) for name in table.columns[2:]}


def test_released_weights_keep_their_names_and_are_small_tensors():
    assert RELEASED.items() <= {name: x.sha256 for name, x in weights.BUNDLED.items()}.items()
    for name in weights.BUNDLED:
        assert (weights.FOLDER / f"{name}.pt").stat().st_size < 6e6
        assert {x.dtype for x in weights.find_start(name).weights.values()} == {torch.float16}


def test_damaged_weights_are_refused(tmp_path, monkeypatch):
    content = bytearray((weights.FOLDER / "tiny-1.pt").read_bytes())
    content[100_000] ^= 1
    (tmp_path / "tiny-1.pt").write_bytes(content)
    monkeypatch.setattr(weights, "FOLDER", tmp_path)
    with pytest.raises(ZooError, match="damaged"):
        weights.find_start("tiny-1")


@pytest.mark.parametrize(
    ("freq", "period", "rows"), [("MS", 12, 96), ("D", 7, 200), ("h", 24, 400)]
)
def test_a_season_and_a_trend_go_on_across_gaps(freq, period, rows):
    rng, t = np.random.default_rng(0), np.arange(rows + 2 * period)
    signal = 100 + 20 * t / rows + 10 * np.sin(2 * np.pi * t / period)
    history = (signal + rng.normal(size=len(t)))[:rows]
    history[[5, rows // 2, rows - 4]] = np.nan
    assert abs(forecast(history, 2 * period, freq)["forecast"] - signal[rows:]).mean() < 1.5


@pytest.mark.parametrize("walk", [False, True], ids=["noise", "walk"])
def test_intervals_are_about_the_true_ones(walk):
    noise = np.random.default_rng(0).normal(size=(100, 300))
    found = forecast(500 + (noise.cumsum(1) if walk else noise), 16, "B")
    true = 2 * 1.2816 * (np.arange(1, 17) ** 0.5 if walk else 1)
    np.testing.assert_allclose((found["hi-80"] - found["lo-80"]).mean(0) / true, 1, atol=0.2)


def test_odd_histories_give_sober_forecasts():
    rare, first, flat = np.zeros((3, 30))
    rare[[3, 11, 20]], first[-1], flat[:] = 2, 3, 7
    found = forecast([rare, first, flat, 0 * flat], 12)
    assert found["forecast"][0].max() < 0.1
    assert found["hi-95"][:2].max() < 60
    assert found["lo-95"].min() == 0
    assert forecast([0] * 60 + [2, 5], 60, "D")["hi-95"].max() < 600
    assert (found["forecast"][2:] == [[7], [0]]).all()


def test_eight_values_will_do_for_any_horizon_and_fewer_are_remarked_on(caplog):
    found = forecast(np.arange(10.0, 18), 700, "D")
    assert 17.3 < found["forecast"][0, 0] < 18.5
    assert "values or more" not in caplog.text
    forecast([3.0, 5, 4, 6], 2)
    assert "8 values or more" in caplog.text


def test_a_forecast_does_not_depend_on_the_other_series_or_the_units():
    frame = synthetic.long((130, 90, 25))
    together = zoo.forecast(frame, 5, TINY)["forecast"]
    short = frame[frame["unique_id"] == "s2"]
    alone = zoo.forecast(short.assign(y=short["y"] * 1e6), 5, TINY)["forecast"]
    np.testing.assert_allclose(alone / 1e6, together[-5:], rtol=1e-5)


def test_fine_tuning_starts_from_its_forecasts(zoo_cli):
    frame = synthetic.long((80, 30))
    frame.to_csv("data.csv", index=False)
    args = "fit --config finetune_csv --data.path data.csv --data.horizon 4 --run_dir run"
    zoo_cli(*args.split(), "--model.learning_rate", 1e-12, "--trainer.max_steps", 1)
    tuned = zoo.load("run/best.ckpt").forecast(frame)
    pd.testing.assert_frame_equal(tuned, zoo.forecast(frame, 4, TINY), rtol=1e-4)


def test_ones_own_weights_go_into_the_checkpoint_with_the_rows_that_they_saw(tmp_path):
    frame, path = synthetic.wide(), tmp_path / "best.ckpt"
    data = synthetic.data(frame)
    decoder = PatchDecoder(data.spec, d_model=8, n_heads=2, d_ff=8, context=16)
    fit(decoder, data, tmp_path, max_epochs=1)
    early = synthetic.data(frame[:250])
    save(fit(ZeroShot(early.spec, str(path)), early).model, tmp_path / "own.ckpt")
    path.unlink()
    model = zoo.load(tmp_path / "own.ckpt")
    pd.testing.assert_frame_equal(model.forecast(frame), decoder.forecast(frame), rtol=1e-4)
    with pytest.raises(ZooError, match="starting weights saw them"):
        evaluate(model, early)


def test_other_weights_are_refused(tmp_path):
    data = OwnData(synthetic.wide(), horizon=4)
    save(fit(zoo.models.Naive(data.spec), data).model, tmp_path / "naive.ckpt")
    for name, cause in {
        "tiny-0": "nor one of .*tiny-1",
        tmp_path / "naive.ckpt": "a Naive",
    }.items():
        with pytest.raises(ZooError, match=cause):
            fit(ZeroShot(data.spec, str(name)), data)
