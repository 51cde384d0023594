import numpy as np
import pytest
import synthetic
import torch

from zoo.core.intervals.prediction import Prediction
from zoo.models import DirectForecaster


class MeanWithinExtremes(DirectForecaster):
    def forward(self, batch):
        return torch.zeros_like(batch.past[:, : self.spec.horizon])

    def predict_quantiles(self, batch, forecast):
        ends = torch.stack(batch.past.aminmax(dim=1, keepdim=True), -1)
        return torch.tensor([0.1, 0.9]), ends + forecast[..., None]


@pytest.mark.parametrize("seed", range(6))
def test_a_quantile_on_a_limit_is_that_limit_exactly(seed):
    """Otherwise an actual 0 would lie outside an interval that begins at 1e-8."""
    rng = np.random.default_rng(seed)
    data = synthetic.data(synthetic.wide(150, "a").assign(a=rng.choice([0, 7], 150)), bounds=[0, 7])
    model = MeanWithinExtremes(data.spec)
    model.fit(data)
    window = data.windows("test")[:]
    prediction = Prediction.of(model, window, model.predict_distribution(window.batch))
    assert [prediction.quantile(p).unique().tolist() for p in (0.1, 0.9)] == [[0], [7]]
