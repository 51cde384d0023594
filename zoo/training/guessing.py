"""Making a network's first guess ready to be scored alone."""

import torch

from zoo.core.forecaster import Forecaster
from zoo.data.module import ForecastData
from zoo.support.spelling import get_logger
from zoo.training.refitting import estimate

log = get_logger(__name__)

_TRAINING = {
    "max_epochs": 20,
    "max_steps": 2000,
    "limit_train_batches": 500,
    "accelerator": "cpu",
    "precision": "32-true",
}
_BATCH_SIZE = 32


def guess_alone(model: Forecaster, data: ForecastData) -> Forecaster | None:
    """The first guess that a fitted model corrects, if it has one, as a model of its own.

    A learned guess is trained afresh, with a fixed seed, on the rows before the test. The model's
    own copy would not do: it was trained beside the correction, and may depend on it.
    """
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.default_generator.manual_seed(0)
        if (guess := model.first_guess()) is None:
            return None
        guess.scaler = model.scaler
        if any(weight.requires_grad for weight in guess.parameters()):
            known = data.before_the_test()
            train, val = known.windows("train"), known.windows("val")
            if not len(train):
                log.warning("FirstGuess is left out: the data has no window to train it on.")
                return None
            log.info("Training the first guess alone, for the baseline FirstGuess.")
            estimate(guess, train, val if len(val) else None, _BATCH_SIZE, _TRAINING)
    return guess.eval()
