"""The attention blocks as their papers state them, with loops and dense matrices."""

import math

import torch


def assert_same_function(fast, slow, *inputs, weights=()):
    """Equal values, and equal gradients for the inputs and weights."""
    results = []
    for function in (fast, slow):
        torch.manual_seed(1)
        output = function(*inputs)
        upstream = torch.arange(output.numel(), dtype=output.dtype).sin().view(output.shape)
        leaves = [*inputs, *weights]
        results.append(
            [output, *torch.autograd.grad(output, leaves, upstream, materialize_grads=True)]
        )
    torch.testing.assert_close(*results, rtol=1e-7, atol=1e-8)


def heads(queries, keys=None, size=4, scale=1.0):
    """Seeded float64 queries, keys and values: two windows, three heads."""
    torch.manual_seed(0)
    lengths = queries, keys or queries, keys or queries
    return [
        (scale * torch.randn(2, 3, n, size, dtype=torch.float64)).requires_grad_() for n in lengths
    ]


def mix(kernel, v, causal):
    kernel = kernel.tril() if causal else kernel
    return kernel / kernel.sum(-1, keepdim=True) @ v


def full(q, k, v, causal=False):
    return mix((q @ k.mT / math.sqrt(q.shape[-1])).exp(), v, causal)


def favor(q, k, v, projection, causal=False):
    def phi(x):
        x = x * x.shape[-1] ** -0.25
        exponent = x @ projection.T - x.square().sum(-1, keepdim=True) / 2
        return exponent.exp() / math.sqrt(len(projection))

    return mix(phi(q) @ phi(k).mT, v, causal)


def probsparse(q, k, v, factor, causal=False, training=False):
    n_queries, n_keys = q.shape[2], k.shape[2]
    u, n = (min(max(factor * math.ceil(math.log(x)), 1), x) for x in (n_queries, n_keys))
    sample = torch.randint(n_keys, (n,)) if training else [i * n_keys // n for i in range(n)]
    scores = q @ k[:, :, sample].mT
    sparsity = scores.max(-1).values - scores.sum(-1) / n_keys
    rank = sparsity.argsort(descending=True).argsort()
    lazy = v.new_ones(n_queries, n_keys).tril() @ v if causal else v.mean(2, keepdim=True)
    return torch.where(rank[..., None] < u, full(q, k, v, causal), lazy)


def autocorrelation(q, k, v, factor, training=False):
    length = q.shape[2]
    k, v = (torch.cat([x, torch.zeros_like(q)], 2)[:, :, :length] for x in (k, v))
    by_lag = [(q * k.roll(lag, 2)).sum(2).mean((1, 2)) for lag in range(length)]
    correlation = torch.stack(by_lag, 1)
    count, windows = min(max(math.floor(factor * math.log(length)), 1), length), []
    for own, values in zip(correlation, v, strict=True):
        lags = (correlation.mean(0) if training else own).argsort(descending=True)[:count]
        pairs = zip(own[lags].softmax(0), lags.tolist(), strict=True)
        windows.append(sum(weight * values.roll(-lag, 1) for weight, lag in pairs))
    return torch.stack(windows)


def trend(x, window):
    length = x.shape[1]
    neighbours = torch.arange(length)[:, None] + torch.arange(window) - window // 2
    return x[:, neighbours.clamp(0, length - 1)].mean(2)


def circular(x, weight):
    return sum(x.roll(1 - tap, 1) @ weight[..., tap].T for tap in range(3))


def standardize(x, dims, norm):
    x = (x - x.mean(dims, keepdim=True)) / (x.var(dims, correction=0, keepdim=True) + 1e-5).sqrt()
    return x * norm.weight + (0 if norm.bias is None else norm.bias)


def gelu(x):
    return x * torch.special.ndtr(x)


def convstem(x, stem):
    def shifted(x, by):
        padded = torch.nn.functional.pad(x, (0, 0, 2, 2))
        return padded[:, 2 + by : 2 + by + x.shape[1]]

    wide, first, _, depthwise, second, _ = stem.local
    y = sum(shifted(x, tap - 2) @ wide.weight[..., tap].T for tap in range(5))
    y = gelu(standardize(y, 1, first))
    y = sum(shifted(y, tap - 1) * depthwise.weight[:, 0, tap] for tap in range(3))
    return stem.pointwise(x) + gelu(standardize(y, 1, second))


def distilling(x, block):
    """In training mode."""
    x = torch.nn.functional.elu(
        standardize(circular(x, block.convolution.weight), (0, 1), block.norm)
    )
    return torch.stack([x[:, max(t - 1, 0) : t + 2].amax(1) for t in range(0, x.shape[1], 2)], 1)


def position(length, width):
    def entry(t, i):
        return (math.cos if i % 2 else math.sin)(t / 10_000 ** ((i - i % 2) / width))

    return torch.tensor([[entry(t, i) for i in range(width)] for t in range(length)])
