"""Checking a user's own attention, embedding or model, as zoo's tests check its own."""

import copy
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.core.direct import DirectForecaster
from zoo.core.forecaster import Forecaster
from zoo.core.loading import load
from zoo.core.seeding import seeded
from zoo.data.batch import Batch
from zoo.data.own import OwnData
from zoo.layers.attention.base import Attention
from zoo.layers.own_blocks import Block, build_block
from zoo.support.errors import ZooError
from zoo.support.notes import muted_notes
from zoo.support.registry import Recipe, class_name, create, imported

_ROWS, _FIRST_TEST_ROW, _WINDOWS = 200, 160, 4
_SMALL = {"d_model": 16, "n_heads": 2}
_HEADS, _LENGTH, _SIZE = 2, 12, 8


def check(thing: type | str, **arguments: Any) -> list[str]:
    """Test an attention, an embedding or a model on generated data, in a few seconds.

    A block is tested alone, and then inside a small Transformer.

    Args:
        thing: A subclass of `zoo.layers.Attention` or of `zoo.models.Forecaster`, an embedding
            that takes `(in_channels, d_model)`, or the class path or the name of one.
        arguments: Its own.

    Returns:
        The names of the checks, which it has all passed.

    Raises:
        ZooError: It names the first check that failed, and what was seen.
    """
    path = thing if isinstance(thing, str) else class_name(thing)
    cls = imported(path, "--model") if "." in path else Forecaster
    recipe: Any = {"class_path": path, "init_args": arguments}
    checks = _Checks(path)
    with seeded(0), muted_notes():
        if not (isinstance(cls, type) and issubclass(cls, Forecaster)):
            is_attention = isinstance(cls, type) and issubclass(cls, Attention)
            (checks.attention if is_attention else checks.embedding)(recipe)
            block = {"attention" if is_attention else "embedding": recipe}
            recipe = {"class_path": "Transformer", "init_args": _SMALL | block}
        checks.model(recipe)
    return checks.passed


class _Checks:
    def __init__(self, name: str) -> None:
        self.name, self.passed = name, list[str]()

    @contextmanager
    def step(self, title: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # whatever the user's code raises
            raise ZooError(f"{self.name} fails the check {title!r}: {error}") from error
        self.passed.append(title)

    def attention(self, recipe: Block) -> None:
        def built(causal: bool) -> Any:
            sizes = {"head_size": _SIZE, "n_heads": _HEADS, "d_model": _HEADS * _SIZE}
            return build_block("attention", recipe, causal=causal, **sizes).eval()

        given = torch.randn(3, _WINDOWS, _HEADS, _LENGTH, _SIZE)
        with self.step("the attention's shapes"):
            _require_shape(built(False)(*given), given[0].shape)
        if "causal" in inspect.signature(type(built(False))).parameters:
            with self.step("a causal attention reads no later key or value"):
                causal, later, middle = built(True), given.clone(), _LENGTH // 2
                later[1:, ..., middle:, :] += 3
                _require_close(*(causal(*x)[..., :middle, :] for x in (given, later)))

    def embedding(self, recipe: Block) -> None:
        with self.step("the embedding's shapes"):
            tokens = build_block("embedding", recipe, 3, 16)(torch.randn(_WINDOWS, _LENGTH, 3))
            _require_shape(tokens, (_WINDOWS, _LENGTH, 16))

    def model(self, recipe: Recipe) -> None:
        with self.step("training"):
            model = _fitted(recipe, data := _data(frame := _frame()))
        window = data.windows("test", model)[:_WINDOWS]
        with self.step("the forecast's shape"), torch.no_grad():
            _require_shape(together := model.predict(window.batch), window.target.shape)
        with self.step("a forecast is the same each time, and in any batch"), torch.no_grad():
            _require_close(model.predict(window.batch), together)
            _require_close(model.predict(Batch(*(x[1:2] for x in window.batch))), together[1:2])
        with self.step("nothing leaks from the test rows"):
            other = _data(frame.assign(a=frame["a"] + 5 * (frame.index >= _FIRST_TEST_ROW)))
            first = other.windows("test", model)[:1].batch
            _require_close(_fitted(recipe, other).predict(first).detach(), together[:1])
        # oneDNN's recurrent kernels refuse half precision on CPUs that lack the instructions.
        for dtype in (torch.float16, torch.bfloat16):
            with self.step(str(dtype)), torch.backends.mkldnn.flags(enabled=False, allow_tf32=None):
                _train_in(dtype, copy.deepcopy(model), window)
        with self.step("saving and loading"), TemporaryDirectory() as folder:
            model.save(Path(folder, "model.ckpt"))
            _require_close(
                load(Path(folder, "model.ckpt")).predict(window.batch).detach(), together
            )


def _frame() -> pd.DataFrame:
    t, noise = np.arange(_ROWS)[:, None], np.random.default_rng(0).normal(0, 0.1, (_ROWS, 2))
    frame = pd.DataFrame(10 + np.sin(2 * np.pi * t / 24 + [0, 1]) + noise, columns=["a", "b"])
    return frame.assign(time=pd.date_range("2024", periods=_ROWS, freq="h"))


def _data(frame: pd.DataFrame) -> OwnData:
    return OwnData(frame, lookback=48, horizon=12, test_size=_ROWS - _FIRST_TEST_ROW)


def _fitted(recipe: Recipe, data: OwnData) -> Any:
    """A network takes one step, in which each of its weights must get a gradient."""
    torch.manual_seed(0)
    model = create("model", recipe, spec=data.spec)
    if isinstance(model, DirectForecaster):
        model.fit(data)
        return model.eval()
    window = model.attach(data).windows("train", model)[:_WINDOWS]
    with torch.enable_grad():
        model.train().training_step(window, 0).backward()
    _require_gradients(model)
    torch.optim.Adam(model.parameters(), 1e-3).step()
    return model.eval()


def _train_in(dtype: torch.dtype, model: Forecaster, window: Any) -> None:
    with torch.autocast("cpu", dtype), torch.enable_grad():
        _require_shape(model.predict(window.batch), window.target.shape)
        if not isinstance(model, DirectForecaster):
            model.zero_grad()
            model.train().training_step(window, 0).backward()
            _require_gradients(model)


def _require_gradients(model: Forecaster) -> None:
    for name, weight in model.named_parameters():
        if weight.requires_grad and (weight.grad is None or not weight.grad.isfinite().all()):
            raise ValueError(f"{name} gets no gradient, or one that is not finite.")


def _require_shape(found: Tensor, shape: tuple[int, ...]) -> None:
    if found.shape != shape:
        raise ValueError(f"it gives {list(found.shape)} in place of {list(shape)}.")
    if not found.isfinite().all():
        raise ValueError("it gives NaN or infinite values.")


def _require_close(found: Tensor, expected: Tensor) -> None:
    if not found.allclose(expected, rtol=1e-3, atol=1e-4):
        raise ValueError(f"its output moves by {float((found - expected).abs().max()):.2g}.")
