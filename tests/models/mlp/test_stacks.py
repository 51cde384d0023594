import numpy as np
import pytest
import synthetic
import torch
from batches import assert_close, describe, random_batch, scrambled
from torch.nn.functional import interpolate, max_pool1d

from zoo import ZooError
from zoo.analysis import forecast_parts, plot_parts
from zoo.layers.blocks.doubly_residual import harmonics
from zoo.models import NBEATS, NHITS, DLinear


def doubly_residual(model, batch, blocks, pool, expand):
    """Each channel alone; `pool` and `expand` also take the number of the stack."""
    forecasts = []
    for x in batch.past.unbind(-1):
        forecast = 0
        for number, stack in enumerate(model.stacks):
            for index in range(blocks):
                block, hidden = stack.blocks[index % len(stack.blocks)], pool(x, number)
                for layer in block.network[::3]:
                    hidden = layer(hidden).relu()
                forecast = forecast + expand(block.forecast, hidden, number, range(5))
                if block.backcast:
                    x = x - expand(block.backcast, hidden, number, range(-14, 0))
        forecasts.append(forecast)
    return torch.stack(forecasts, -1)


@pytest.mark.parametrize("shared", [False, True])
def test_nbeats_is_its_equations(shared):
    def expand(head, hidden, stack, steps):
        t = torch.tensor(steps).double()
        if stack == 2:
            return head(hidden)
        angle, share = 2 * torch.pi * t / 4, (t - t[0]) / len(t)
        waves = [x / 2**0.5 for x in (angle.cos(), (2 * angle).cos(), angle.sin())]
        curves = waves if stack else [share**0, share, share**2]
        return head.coefficients(hidden) @ torch.stack(curves)

    model = scrambled(NBEATS(describe(), hidden_size=6, blocks=2, shared=shared))
    batch = random_batch(model.spec)
    assert [len(stack.blocks) for stack in model.stacks] == [1 if shared else 2] * 3
    assert_close(model(batch), doubly_residual(model, batch, 2, lambda x, _: x, expand))


def test_nhits_pools_and_interpolates_as_torch_does():
    def pool(x, stack):
        return max_pool1d(x.flip(1)[:, None], [4, 2, 1][stack], ceil_mode=True)[:, 0].flip(1)

    def expand(head, hidden, stack, steps):
        knots = getattr(head, "coefficients", head)(hidden)
        assert knots.shape[1] == np.ceil(len(steps) / [6, 2, 1][stack])
        return interpolate(knots[:, None], len(steps), mode="linear", align_corners=True)[:, 0]

    model = scrambled(NHITS(describe(), [4, 2, 1], [6, 2, 1], hidden_size=6))
    batch = random_batch(model.spec)
    assert_close(model(batch), doubly_residual(model, batch, 1, pool, expand))


@pytest.mark.parametrize("period", [2, 7, 12])
def test_harmonics_span_every_season_with_no_mean(period):
    basis = harmonics(period, torch.arange(period))
    assert torch.linalg.matrix_rank(basis) == period - 1
    assert basis.sum(1).abs().max() < 1e-5


def attached(cls, data, **options):
    model = cls(data.spec, **options)
    model.attach(data)
    return model


def test_the_parts_are_a_polynomial_and_a_season_around_the_mean():
    frame = synthetic.wide(200)
    model = attached(NBEATS, synthetic.data(frame, horizon=16), stacks=["trend", "seasonality"])
    parts = forecast_parts(model, frame).query("unique_id == 'b'")
    np.testing.assert_allclose(parts["base"], frame["b"][-32:].mean(), atol=1e-4)
    np.testing.assert_allclose(np.diff(parts["trend"], 3), 0, atol=1e-4)
    np.testing.assert_allclose(parts["seasonality"][:8], parts["seasonality"][8:], atol=1e-4)
    assert min(parts["trend"].std(), parts["seasonality"].std()) > 1e-3


def test_the_parts_add_up_under_a_transform_and_are_drawn():
    frame = synthetic.long((120, 100))
    data = synthetic.data(frame, transform="log")
    model = attached(NHITS, data, pooling=[2, 1, 1], downsampling=[3, 1, 1], hidden_size=4)
    parts = forecast_parts(model, frame)
    assert list(parts)[3:] == ["base", "every 3 steps", "every step 1", "every step 2"]
    np.testing.assert_allclose(parts.iloc[:, 3:].sum(axis=1), model.forecast(frame)["forecast"])
    drawn = plot_parts(model, frame, "s1").axes[1].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, parts["every 3 steps"][6:])
    with pytest.raises(ZooError, match="no series 's9'"):
        plot_parts(model, frame, "s9")
    with pytest.raises(ZooError, match="has no parts"):
        forecast_parts(attached(DLinear, data), frame)


@pytest.mark.parametrize(
    ("cls", "options", "cause"),
    [
        (NBEATS, {"stacks": []}, "empty"),
        (NBEATS, {"stacks": ["season"]}, "seasonality"),
        (NBEATS, {"degree": -1}, "negative"),
        (NHITS, {"pooling": [2]}, "for every stack"),
        (NHITS, {"pooling": [2, 1, 0]}, "above zero"),
    ],
)
def test_bad_options_are_refused(cls, options, cause):
    with pytest.raises(ZooError, match=cause):
        cls(describe(), **options)
