"""What the recurrent models hand to torch, and what they refuse."""

import pytest
import torch
from batches import EVERY_ROLE, describe, random_batch
from torch import nn

from zoo import ZooError
from zoo.models import GRU, LSTM, RNN, TFT, DeepAR, Seq2Seq


@pytest.mark.parametrize("windows", [1, 2])
@pytest.mark.parametrize(
    ("cls", "arguments"),
    [(DeepAR, {"encoder_layers": 2}), (TFT, {}), (Seq2Seq, {"cell": "lstm", "encoder_layers": 2})],
)
def test_every_state_is_contiguous_as_cudnn_requires(cls, arguments, windows):
    spec, states = describe(**EVERY_ROLE | {"targets": ("a",)}), []
    model, batch = cls(spec, **arguments).double().eval(), random_batch(spec, windows)

    def keep_state(layer, given):
        states.extend(x for state in given[1:] if state for x in state)

    for layer in (x for x in model.modules() if isinstance(x, nn.RNNBase | nn.RNNCellBase)):
        layer.register_forward_pre_hook(keep_state)
    with torch.no_grad():
        model.predict_quantiles(batch, model.predict(batch))
    assert {state.is_contiguous() for state in states} == {True}


@pytest.mark.parametrize(
    ("cls", "option"),
    [
        (DeepAR, {"quantiles": [0.1, 0.9]}),
        (DeepAR, {"instance_norm": True}),
        *((cls, {"cell": "gru"}) for cls in (RNN, LSTM, GRU)),
    ],
)
def test_an_option_that_the_model_fixes_is_refused_by_name(cls, option):
    with pytest.raises(ZooError, match=next(iter(option))):
        cls(describe(), **option)
