import numpy as np
import torch

from zoo.layers.series import masked


def test_quantiles_are_numpys_of_the_values_that_are_there():
    rng = np.random.default_rng(0)
    x, present = rng.normal(size=(40, 9)), rng.random((40, 9)) < 0.6
    present[:, 0], present[7] = True, False
    probabilities = [0.0, 0.1, 0.5, 0.975]
    found = masked.quantiles(*map(torch.tensor, (x, present, np.array(probabilities)))).numpy()
    expected = [
        np.quantile(a[b], probabilities) if b.any() else [0] * 4
        for a, b in zip(x, present, strict=True)
    ]
    np.testing.assert_allclose(found, expected)
