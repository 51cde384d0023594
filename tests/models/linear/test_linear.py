import numpy as np
import pandas as pd
import pytest
import synthetic
import torch

from zoo.core.ridge import LeastSquares
from zoo.models import DLinear, NLinear, Ridge, RLinear
from zoo.models.linear.ridge import draw_examples
from zoo.training.refitting import refit


def randomised(cls, **options):
    data = synthetic.data()
    model = cls(data.spec, **options).eval().requires_grad_(False)
    for weight in model.parameters():
        weight.uniform_(0.5, 1.5)
    return model, data.windows("test")[:3].batch


def test_dlinear_is_a_map_of_the_trend_plus_a_map_of_the_rest():
    model, batch = randomised(DLinear, moving_average=5, instance_norm=False)
    x = batch.past[1, :, 1].numpy()
    trend = pd.Series(np.pad(x, 2, "edge")).rolling(5).mean().dropna().to_numpy()
    parts = ((model.trend, trend), (model.seasonal, x - trend))
    expected = sum(part.weight.numpy() @ values + part.bias.numpy() for part, values in parts)
    np.testing.assert_allclose(model.predict(batch)[1, :, 1], expected, atol=1e-4)


@pytest.mark.parametrize(("cls", "scale"), [(NLinear, 1), (RLinear, 7)])
def test_a_shifted_or_scaled_window_gives_a_forecast_to_match(cls, scale):
    model, batch = randomised(cls, per_channel=True)
    moved = model.predict(batch._replace(past=scale * batch.past + 3))
    torch.testing.assert_close(moved, scale * model.predict(batch) + 3, rtol=1e-3, atol=1e-2)


def test_ridge_solves_the_normal_equations():
    data = synthetic.data()
    model = Ridge(data.spec, penalty=0.1)
    model.fit(data)
    train = data.windows("train")[:]
    past, y = (x.mT.flatten(0, 1).double().numpy() for x in (train.batch.past, train.target))
    mean = past.mean(1, keepdims=True)
    x = np.hstack([past - mean, past.std(1, keepdims=True)])
    gram = x.T @ x
    weight = np.linalg.solve(gram + 0.1 * gram.diagonal().mean() * np.eye(33), x.T @ (y - mean))
    np.testing.assert_allclose(
        model.predict(train.batch).mT.flatten(0, 1), x @ weight + mean, atol=1e-4
    )


def test_a_missing_output_counts_for_nothing():
    x, y, mask = torch.randn(200, 5), torch.randn(200, 3), torch.rand(200, 3) > 0.3
    ours = LeastSquares(x, y.masked_fill(~mask, 99), mask).solve(0.01)
    ridge = 0.01 * x.square().sum(0).mean() * torch.eye(5)
    for column, rows in enumerate(mask.T):
        expected = torch.linalg.solve(x[rows].T @ x[rows] + ridge, x[rows].T @ y[rows, column])
        torch.testing.assert_close(ours[:, column], expected, atol=1e-3, rtol=0)


def test_the_penalty_follows_validation_and_is_kept_by_a_refit():
    penalties = []
    for noise in (0.01, 30):
        data = synthetic.data(synthetic.wide(noise=noise))
        (model := Ridge(data.spec)).fit(data)
        penalties.append(float(model.penalty))
        refit(model, data)
        assert float(model.penalty) == penalties[-1]
    assert penalties[1] > 10 * penalties[0]


def test_examples_are_the_windows_taken_apart():
    windows = synthetic.data(synthetic.long((100, 30)).assign(z=lambda f: -(f.y**2))).windows(
        "train"
    )
    (past, target, _), whole = draw_examples(windows, 10_000), windows[:]
    assert torch.equal(past, whole.batch.past.mT.flatten(0, 1))
    assert torch.equal(target, whole.target.mT.flatten(0, 1))
