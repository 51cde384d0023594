from functools import partial

import pytest
import slow_formulas as slow
import torch

from zoo.layers.attention import full
from zoo.layers.attention.full import FullAttention


@pytest.mark.parametrize(("queries", "keys", "causal"), [(1, 1, True), (9, 9, True), (9, 5, False)])
@pytest.mark.parametrize("training", [False, True], ids=["fused", "unfused"])
def test_equals_the_formula(queries, keys, causal, training, monkeypatch):
    monkeypatch.setattr(full, "_SCORES_AT_ONCE", 200)
    attention, formula = FullAttention(causal).train(training), partial(slow.full, causal=causal)
    slow.assert_same_function(attention, formula, *slow.heads(queries, keys))


def test_dropout_removes_weights_in_training_only():
    q, k, _ = slow.heads(40)
    identity = torch.eye(40, dtype=q.dtype).expand(2, 3, -1, -1)
    attention, exact = FullAttention(dropout=0.25), slow.full(q, k, identity)

    dropped = attention(q, k, identity)

    assert (dropped == 0).double().mean() == pytest.approx(0.25, abs=0.02)
    torch.testing.assert_close(dropped, exact * (dropped != 0) / 0.75)
    torch.testing.assert_close(attention.eval()(q, k, identity), exact)
