from functools import partial

import pytest
import slow_formulas as slow
import torch

from zoo.layers.attention import probsparse
from zoo.layers.attention.probsparse import ProbSparseAttention


@pytest.mark.parametrize("training", [False, True])
@pytest.mark.parametrize(
    ("queries", "keys", "causal"),
    [(1, 1, False), (1, 1, True), (2, 2, True), (33, 33, False), (33, 33, True), (33, 12, False)],
)
def test_equals_the_formula(queries, keys, causal, training):
    attention = ProbSparseAttention(causal, factor=2).train(training)
    formula = partial(slow.probsparse, factor=2, causal=causal, training=training)
    slow.assert_same_function(attention, formula, *slow.heads(queries, keys))


@pytest.mark.parametrize("causal", [False, True])
def test_equals_full_attention_when_every_query_is_chosen(causal):
    attention = ProbSparseAttention(causal, factor=100)
    slow.assert_same_function(attention, partial(slow.full, causal=causal), *slow.heads(33))


def test_the_causal_form_is_unmoved_by_later_values():
    q, k, v = slow.heads(40)
    attention = ProbSparseAttention(causal=True, factor=2).eval()
    changed = torch.cat([v[:, :, :25], v[:, :, 25:] + 100], 2)
    assert torch.equal(attention(q, k, v)[:, :, :25], attention(q, k, changed)[:, :, :25])


@pytest.mark.parametrize("causal", [False, True])
def test_the_unfused_form_for_many_small_heads_equals_the_formula(causal, monkeypatch):
    monkeypatch.setattr(probsparse, "_MANY_SCORES", 0)
    monkeypatch.delattr(probsparse, "scaled_dot_product_attention")
    formula = partial(slow.probsparse, factor=2, causal=causal, training=True)
    slow.assert_same_function(ProbSparseAttention(causal, factor=2), formula, *slow.heads(33, 33))
