"""What every model must do. cases/*.yaml gives small sizes and further variants."""

import copy
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic
import torch
import yaml
from lightning.pytorch.utilities import move_data_to_device

import zoo
from zoo.cli.list import classes
from zoo.core.checkpoint.writing import save
from zoo.data import ForecastData
from zoo.models import DirectForecaster
from zoo.support.registry import create, find

CASES = {name: name for name in classes("zoo.models")}
for file in sorted(Path(__file__).with_name("cases").glob("*.yaml")):
    CASES |= yaml.safe_load(file.read_text())


def is_network(case):
    recipe = CASES[case]
    name = recipe if isinstance(recipe, str) else recipe["class_path"]
    return not issubclass(find("model", name), DirectForecaster)


NETWORKS = [case for case in CASES if is_network(case)]


def every(cases):
    # The groups keep a case's tests, which share one fitted model, in one worker.
    return pytest.mark.parametrize(
        "case", [pytest.param(case, marks=pytest.mark.xdist_group(case)) for case in cases]
    )


def build(case, data, steps=1):
    """A fitted model. Networks take a bare loop, which is quicker than a Trainer."""
    torch.manual_seed(0)
    model = create("model", CASES[case], spec=data.spec)
    if isinstance(model, DirectForecaster):
        model.fit(data)
        return model
    model.attach(data)
    train, optimizer = data.windows("train"), torch.optim.Adam(model.parameters(), 1e-2)
    for _ in range(steps):
        optimizer.zero_grad()
        model.training_step(train[torch.randint(len(train), (16,))], 0).backward()
        optimizer.step()
    return model.eval()


@cache
@torch.enable_grad()  # whichever test asks first
def fitted(case):
    data = synthetic.data()
    return build(case, data, steps=80), data.windows("test")[:]


@torch.no_grad()
def mse(model, window):
    return float((model.predict(window.batch) - window.target).square().mean())


def test_every_model_is_in_one_family():
    assert sorted(" ".join(zoo.models.FAMILIES.values()).split()) == sorted(classes("zoo.models"))


@every(CASES)
def test_learns_a_simple_signal(case):
    """The training mean scores 1. A direct model with no season may show it on a slow wave."""
    error = mse(*fitted(case))
    if error >= 0.5 and not is_network(case):
        data = synthetic.data(synthetic.wide(period=200))
        error = mse(build(case, data), data.windows("test")[:])
    assert error < 0.5


@every(CASES)
@torch.no_grad()
def test_evaluation_is_deterministic_and_independent_of_the_batch(case):
    model, window = fitted(case)
    state = torch.get_rng_state()
    together = model.predict(window.batch)
    assert together.shape == window.target.shape
    assert torch.equal(state, torch.get_rng_state())
    assert torch.equal(together, model.predict(window.batch))
    alone = model.predict(window.batch._make(x[5:6] for x in window.batch))
    torch.testing.assert_close(alone, together[5:6], atol=1e-4, rtol=1e-4)


def sees_the_test_rows(case):
    """Whether the first test window's forecast moves when the test rows do, with a fit to each."""
    frame = synthetic.wide(150, "a")
    changed = frame.assign(a=frame["a"] + 5 * (frame.index >= 120))
    forecasts = []
    for data in map(synthetic.data, (frame, changed)):
        forecasts.append(build(case, data).predict(data.windows("test")[:1].batch))
    return not torch.equal(*forecasts)


@every(CASES)
def test_a_fit_and_its_forecasts_do_not_see_the_test_rows(case):
    assert not sees_the_test_rows(case)


class Copier(DirectForecaster):
    """Copies the answers, if they are among the rows that it is given."""

    def estimate(self, train, val):
        self.rows = torch.nn.functional.pad(train.panel.values, (0, 0, 0, self.spec.horizon))
        self.clock = int(train[:1].batch.step - train.origins[0])

    def forward(self, batch):
        return self.rows[batch.step[:, None] - self.clock + torch.arange(self.spec.horizon)]


class Smuggler(Copier):
    """Goes round `estimate`, to the data module."""

    def fit(self, data):
        self.attach(data)
        self.estimate(data.windows("train"), None)


def test_the_contract_catches_a_model_that_reads_the_test_rows(monkeypatch):
    for cls in (Copier, Smuggler):
        monkeypatch.setitem(CASES, cls.__name__, f"{__name__}.{cls.__name__}")
    assert sees_the_test_rows("Smuggler")
    assert not sees_the_test_rows("Copier")  # `estimate` is not handed them
    monkeypatch.setattr(ForecastData, "before_the_test", lambda data: data)
    assert sees_the_test_rows("Copier")


@every(CASES)
def test_checkpoint_round_trip(case, tmp_path):
    model, frame = fitted(case)[0], synthetic.wide()
    save(model, tmp_path / "model.ckpt")
    loaded = zoo.load(tmp_path / "model.ckpt")
    assert type(loaded) is type(model)
    assert not loaded.training
    pd.testing.assert_frame_equal(loaded.forecast(frame), model.forecast(frame))


@every(CASES)
def test_one_target_among_many_inputs_at_horizon_1_and_an_odd_lookback(case):
    frame = synthetic.wide(160, ("a", "b", "c", "price"))
    frame["kind"] = np.resize(["x", "y", "y"], len(frame))
    roles = {"targets": ["b"], "future_covariates": ["price", "kind"]}
    data = synthetic.data(frame, lookback=29, horizon=1, **roles)
    forecast = build(case, data).predict(data.windows("test")[:3].batch)
    assert forecast.shape == (3, 1, 1)
    assert forecast.isfinite().all()


@every(CASES)
@pytest.mark.slow
def test_many_unequal_series_with_gaps_at_an_odd_horizon(case):
    frame = synthetic.long((130, 90, 25))
    frame.loc[[0, 17, 18, 60, 129, 150], "y"] = np.nan
    frame["size"] = frame["unique_id"].map({"s0": 1.0, "s1": 4.0, "s2": 2.0})
    model = build(case, synthetic.data(frame, horizon=7, static=["size"]))
    forecast = model.forecast(frame)
    assert list(forecast["unique_id"]) == [name for name in ("s0", "s1", "s2") for _ in range(7)]
    # Each series comes back on its own scale: about 10, 100 and 1000.
    assert np.allclose(np.log10(forecast["forecast"]), np.repeat([1, 2, 3], 7), atol=0.4)
    unseen = model.forecast(frame[frame["unique_id"] == "s1"].assign(unique_id="new"), levels=())
    assert np.allclose(np.log10(unseen["forecast"]), 2, atol=0.4)

    # A series is forecast the same in any company and order, and from several threads at once.
    companies = frame[frame["unique_id"] == "s2"], frame[::-1], frame[frame["unique_id"] != "s0"]
    expected = forecast.set_index("unique_id").loc["s2"]
    with ThreadPoolExecutor(len(companies)) as pool:
        for found in pool.map(model.forecast, companies):
            found = found.set_index("unique_id").loc["s2"]
            pd.testing.assert_frame_equal(found, expected, rtol=1e-4)


@pytest.mark.slow
@every(CASES)
def test_scaling_a_series_scales_its_forecast(case):
    frame, unit = synthetic.wide(150, "a"), 2.0**-20
    plain, scaled = (
        build(case, synthetic.data(x)).forecast(x).iloc[:, 2:]
        for x in (frame, frame.assign(a=frame["a"] * unit))
    )
    pd.testing.assert_frame_equal(scaled / unit, plain, rtol=1e-3)


@every(CASES)
@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16], ids=["fp16", "bf16"])
def test_finite_under_autocast(case, dtype):
    model, window = fitted(case)
    window = window._make(
        [window.batch._make(x[:2] for x in window.batch), *(x[:2] for x in window[1:])]
    )
    # oneDNN's recurrent kernels refuse half precision on CPUs that lack the instructions.
    with torch.autocast("cpu", dtype), torch.backends.mkldnn.flags(enabled=False, allow_tf32=None):
        assert model.predict(window.batch).isfinite().all()
        if is_network(case):
            model = copy.deepcopy(model).train()
            model.training_step(window, 0).backward()
            assert all(weight.grad.isfinite().all() for weight in model.parameters())


@every(NETWORKS)
def test_every_weight_gets_a_gradient(case):
    model, window = fitted(case)
    model = copy.deepcopy(model).train()
    model.zero_grad()
    model.training_step(window, 0).backward()
    gradients = {name: weight.grad for name, weight in model.named_parameters()}
    assert [name for name, grad in gradients.items() if grad is None] == []
    assert all(grad.isfinite().all() for grad in gradients.values())
    assert any(grad.any() for grad in gradients.values())


@every([x for x in NETWORKS if x != "TunedChronos"])  # its makers prepare its inputs in NumPy
def test_no_hard_coded_device(case):
    model, window = fitted(case)
    model, window = copy.deepcopy(model).to("meta"), move_data_to_device(window, "meta")
    assert model.predict(window.batch).is_meta
    assert model.train().training_step(window, 0).is_meta


@every(NETWORKS)
@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_a_gpu_agrees_with_the_cpu(case):
    model, window = fitted(case)
    on_gpu, moved = copy.deepcopy(model).cuda(), move_data_to_device(window, "cuda")
    with torch.autocast("cuda", torch.float16):
        assert mse(on_gpu, moved) == pytest.approx(mse(model, window), abs=0.02)
