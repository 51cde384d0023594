"""Whole models against their papers' equations, evaluated with the models' own weights."""

from dataclasses import dataclass, replace
from functools import partial

import pytest
import slow_formulas as slow
import torch

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.attention.fourier import FourierAttention, FourierBlock
from zoo.layers.attention.recording import record_attention
from zoo.models import (
    Autoformer,
    Convformer,
    FEDformer,
    Informer,
    PatchTST,
    Performer,
    Transformer,
    iTransformer,
)
from zoo.models.linear.first_guess import seasonal_guess
from zoo.support.errors import ZooError

LOOKBACK, HORIZON, START, WIDTH, HEADS, WINDOW, FACTOR = 22, 7, 11, 8, 2, 5, 2
SIZES = {"d_model": WIDTH, "n_heads": HEADS, "dropout": 0.0, "factor": FACTOR}


def describe(lookback=LOOKBACK, horizon=HORIZON):
    return DataSpec(
        lookback, horizon, ("a", "b"), ("c",), ("price",), ("size",), calendar=("hour",)
    )


def random_batch(spec, windows=3):
    torch.manual_seed(0)
    past = torch.randn(windows, spec.lookback, 3, dtype=torch.float64, requires_grad=True)
    known = [torch.randn(windows, n, 1).double() for n in (spec.lookback, spec.horizon) * 2]
    index = torch.zeros(windows, dtype=torch.long)
    return Batch(past, past == past, *known, torch.randn(windows, 1).double(), index, index)


@dataclass
class Paper:
    """An encoder-decoder in training mode, with every row of the decoder computed."""

    attention: str = "full"
    cross: str = "full"
    convstem: bool = False
    position: bool = True
    distil: bool = False
    decompose: bool = False
    restore_trend: bool = False
    norm: str = "post"
    stacks: int = 1
    mix: bool = False

    def attend(self, kind, block, x, memory=None, causal=False):
        if kind == "fourier" and memory is None:  # test_fourier.py holds it to its formula
            assert isinstance(block, FourierBlock)
            return block(x)
        memory = x if memory is None else memory
        projected = block.query(x), block.key(memory), block.value(memory)
        q, k, v = (torch.stack(y.chunk(HEADS, -1), 1) for y in projected)
        mixed = {
            "full": lambda: slow.full(q, k, v, causal),
            "probsparse": lambda: slow.probsparse(q, k, v, FACTOR, causal, training=True),
            "favor": lambda: slow.favor(q, k, v, block.attention.projection, causal),
            "autocorrelation": lambda: slow.autocorrelation(q, k, v, FACTOR, training=True),
            "fourier": lambda: FourierAttention(64)(q, k, v),
        }[kind]()
        if self.mix and kind == "probsparse":  # every head's steps in turn, HEADS to a token
            steps = [step for head in mixed.unbind(1) for step in head.unbind(1)]
            tokens = [torch.cat(steps[i : i + HEADS], -1) for i in range(0, len(steps), HEADS)]
            return block.output(torch.stack(tokens, 1))
        return block.output(torch.cat(mixed.unbind(1), -1))

    def layer(self, layer, x, memory=None):
        blocks = [
            partial(self.attend, self.attention, layer.self_attention, causal=memory is not None)
        ]
        if memory is not None:
            blocks.append(partial(self.attend, self.cross, layer.cross_attention, memory=memory))
        blocks.append(lambda x: layer.feed_forward[3](slow.gelu(layer.feed_forward[0](x))))
        trends = 0
        for residual, block in zip(layer.residuals, blocks, strict=True):
            if self.norm == "pre":
                x = x + block(slow.standardize(x, -1, residual.before))
            elif self.decompose:
                x = x + block(x)
                x, trends = x - slow.trend(x, WINDOW), trends + slow.trend(x, WINDOW)
            else:
                dims = (0, 1) if self.norm == "batch" else -1
                x = slow.standardize(x + block(x), dims, residual.after)
        return x, trends

    def finish(self, stack, x):
        if self.norm == "batch":
            return x
        x = slow.standardize(x, -1, stack.norm)
        return x - x.mean(1, keepdim=True) if self.decompose else x

    def encode(self, encoder, x):
        if self.restore_trend:
            plain = Paper(self.attention)
        for i, layer in enumerate(encoder.layers):
            if self.distil and i:
                x = slow.distilling(x, encoder.distilling[i - 1])
            if self.restore_trend:
                x = plain.layer(layer, x - slow.trend(x, WINDOW))[0] + slow.trend(x, WINDOW)
            else:
                x = self.layer(layer, x)[0]
        return (plain if self.restore_trend else self).finish(encoder, x)

    def embed(self, block, x, known):
        x = slow.convstem(x, block.value) if self.convstem else slow.circular(x, block.value.weight)
        return x + known @ block.known.weight.T + (block.position if self.position else 0)

    def forecast(self, model, batch, past):
        def known(calendar, covariates):
            return torch.cat([calendar, covariates, batch.static[:, None] + 0 * calendar], -1)

        before = known(batch.past_calendar, batch.past_known)
        after = known(batch.future_calendar, batch.future_known)
        x = self.embed(model.encoder_embedding, past, before)
        encoders = model.encoder if self.stacks > 1 else [model.encoder]
        memory = torch.cat(
            [self.encode(e, x[:, -(LOOKBACK // 2**i) :]) for i, e in enumerate(encoders)], 1
        )

        zeros = past.new_zeros(len(past), HORIZON, 3)
        history, trend = past, 0
        if self.decompose:
            history = past - slow.trend(past, WINDOW)
            trend = [slow.trend(past, WINDOW)[:, -START:], zeros + past.mean(1, keepdim=True)]
            trend = torch.cat(trend, 1)[..., :2]
        x = torch.cat([history[:, -START:], zeros], 1)
        x = self.embed(model.decoder_embedding, x, torch.cat([before[:, -START:], after], 1))
        for layer in model.decoder.layers:
            x, found = self.layer(layer, x, memory)
            if self.decompose:
                trend = trend + slow.circular(found, layer.trend_projection.weight)
        return (model.decoder.projection(self.finish(model.decoder, x)) + trend)[:, -HORIZON:]


CONVFORMER = {"attention": "favor", "convstem": True, "distil": True, "decompose": True}
CASES = {
    "Transformer": (Transformer, {}, Paper()),
    "pre-norm": (Transformer, {"norm": "pre"}, Paper(norm="pre")),
    "batch norm": (Transformer, {"norm": "batch"}, Paper(norm="batch")),
    "sparse cross": (Transformer, {"cross_attention": "probsparse"}, Paper(cross="probsparse")),
    "Performer": (Performer, {}, Paper("favor")),
    "Informer": (Informer, {}, Paper("probsparse", distil=True)),
    "mixed": (Informer, {"mix": True}, Paper("probsparse", distil=True, mix=True)),
    "stacked": (
        Informer,
        {"stacks": 3, "encoder_layers": 3},
        Paper("probsparse", distil=True, stacks=3),
    ),
    "+ ConvStem": (
        Informer,
        {"embedding": "convstem"},
        Paper("probsparse", convstem=True, distil=True),
    ),
    "+ FAVOR+": (Informer, {"attention": "favor"}, Paper("favor", distil=True)),
    "+ decomposition": (
        Informer,
        {"decomposition": True},
        Paper("probsparse", distil=True, decompose=True),
    ),
    "Autoformer": (
        Autoformer,
        {},
        Paper("autocorrelation", "autocorrelation", position=False, decompose=True),
    ),
    "FEDformer": (FEDformer, {}, Paper("fourier", "fourier", position=False, decompose=True)),
    "Convformer": (Convformer, {}, Paper(**CONVFORMER)),
    "restored trend": (
        Convformer,
        {"restore_trend": True},
        Paper(**CONVFORMER, restore_trend=True),
    ),
}


def assert_model_is(model, formula):
    batch, model = random_batch(model.spec), model.double()
    with torch.no_grad():  # norms that start as the identity would hide a misplaced one
        weights = [weight.add_(torch.randn_like(weight) / 10) for weight in model.parameters()]
    slow.assert_same_function(
        lambda past: model(batch._replace(past=past)),
        partial(formula, batch),
        batch.past,
        weights=weights,
    )


@pytest.mark.parametrize("case", CASES)
def test_an_encoder_decoder_equals_its_equations(case):
    cls, options, paper = CASES[case]
    torch.manual_seed(0)
    model = cls(describe(), **SIZES, decoder_layers=2, moving_average=WINDOW, **options)
    assert_model_is(model, partial(paper.forecast, model))


@pytest.mark.parametrize("width", [7, 8])
def test_positions_are_sinusoids(width):
    model = Transformer(describe(), d_model=width, n_heads=1)
    torch.testing.assert_close(model.encoder_embedding.position, slow.position(LOOKBACK, width))


@pytest.mark.parametrize("attention", ["full", "probsparse", "favor", "autocorrelation"])
def test_patchtst_equals_its_equations(attention):
    torch.manual_seed(0)
    model = PatchTST(describe(), patch_length=6, stride=3, attention=attention, **SIZES)

    def formula(batch, past):
        series = torch.stack([window[:, target] for window in past for target in range(2)])
        patches = torch.cat([series, series[:, -1:].repeat(1, 3)], 1).unfold(1, 6, 3)
        x = Paper(attention, norm="batch").encode(
            model.encoder, model.embedding(patches) + model.position
        )
        return model.head(x.flatten(1)).view(-1, 2, HORIZON).mT

    assert_model_is(model, formula)


def test_itransformer_equals_its_equations():
    torch.manual_seed(0)
    model = iTransformer(describe(), **SIZES)

    def formula(batch, past):
        columns = [*past.unbind(-1), batch.past_calendar[..., 0]]
        x = Paper().encode(model.encoder, torch.stack([model.embedding(c) for c in columns], 1))
        return torch.stack([model.head(x[:, target]) for target in range(2)], -1)

    assert_model_is(model, formula)


@pytest.mark.parametrize(
    "cls", [Transformer, Informer, Performer, Autoformer, Convformer, PatchTST, iTransformer]
)
@pytest.mark.parametrize("lookback", [1, 2, 3])
def test_trains_on_one_window_of_a_tiny_lookback(cls, lookback):
    model = cls(describe(lookback, 1), encoder_layers=3, **SIZES).double()
    forecast = model(random_batch(model.spec, windows=1))
    forecast.sum().backward()
    assert forecast.shape == (1, 1, 2)
    assert all(weight.grad.isfinite().all() for weight in model.parameters())


def test_recording_names_every_attention_and_leaves_the_forecast_alone():
    model = Informer(describe(), **SIZES).double().eval()
    batch = random_batch(model.spec)
    with record_attention(model) as recorded:
        forecast = model(batch)
    assert torch.equal(forecast, model(batch))
    assert {name: weights.shape for name, weights in recorded.items()} == {
        "encoder.layers.0.self_attention": (3, HEADS, 22, 22),
        "encoder.layers.1.self_attention": (3, HEADS, 11, 11),
        "decoder.layers.0.self_attention": (3, HEADS, START + HORIZON, START + HORIZON),
        "decoder.layers.0.cross_attention": (3, HEADS, HORIZON, 11),
    }


@pytest.mark.parametrize(
    ("cls", "options", "message"),
    [
        (Informer, {"d_model": 30}, "multiple of `n_heads`"),
        (Informer, {"n_heads": 0}, "`n_heads` must be above zero"),
        (Informer, {"dropout": 1.0}, "`dropout`"),
        (Informer, {"attention": "favour"}, "Did you mean 'favor'"),
        (Informer, {"start_token": 23}, "`start_token`"),
        (Informer, {"stacks": 3}, "`encoder_layers` of at least 3"),
        (Informer, {"stacks": 6, "encoder_layers": 6}, "`lookback` of at least 32"),
        (Convformer, {"moving_average": 0}, "`moving_average`"),
        (PatchTST, {"stride": 17}, "`patch_length`"),
    ],
)
def test_a_wrong_option_is_named(cls, options, message):
    with pytest.raises(ZooError, match=message):
        cls(describe(), **options)


def test_the_seasonal_guess_equals_a_plain_loop():
    past = torch.randn(2, 14, 3)
    ours, used = seasonal_guess(past, 4, 9), past[:, 2:]
    lead = past[:, -4:].mean(1) - used.mean(1)
    for step in range(9):
        expected = used[:, step % 4 :: 4].mean(1) + lead * torch.e ** (-step / 8)
        torch.testing.assert_close(ours[:, step], expected)


@pytest.mark.parametrize("cls", [Informer, Convformer])
def test_an_untrained_linear_guess_forecasts_the_seasonal_one(cls):
    spec = replace(describe(), season_length=4)
    batch = random_batch(spec)
    model = cls(spec, placeholder="linear", **SIZES).double()
    expected = seasonal_guess(batch.past, 4, HORIZON)[..., :2]
    torch.testing.assert_close(model(batch), expected, atol=1e-6, rtol=0)


def test_causal_probsparse_without_a_norm_starts_far_off_at_long_horizons():
    """The manual gives this as the reason for the decomposition ablation's poor scores."""

    def size(cls, horizon, **options):
        batch = random_batch(spec := describe(96, horizon))
        model = cls(spec, d_model=64, instance_norm=False, **options).double().eval()
        return model(batch).square().mean()

    ablation = partial(size, Informer, decomposition=True, mix=True)
    assert ablation(720) > 30 * ablation(24)
    assert ablation(720) > 300 * max(size(Informer, 720, mix=True), size(Convformer, 720))
