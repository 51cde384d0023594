"""neuralforecast's side of a race. It runs in the peers' environment, on a job in zoo's words."""

import logging
import warnings

import torch
from neuralforecast import NeuralForecast, models
from neuralforecast.losses.pytorch import MSE
from pytorch_lightning.callbacks import LambdaCallback
from series import hourly
from turns import Clock, Job, serve

_ENCODER_DECODER = {"d_model": "hidden_size", "n_heads": "n_head", "d_ff": "conv_hidden_size"}
_PATCHTST = {"d_model": "hidden_size", "d_ff": "linear_hidden_size", "instance_norm": "revin"}
# Its Transformer has one rate for every dropout, and only its PatchTST normalises windows.
_IMPLIED = {"attention_dropout", "instance_norm"}


def run(job: Job, clock: Clock) -> None:
    name, data = job["model"], job["data"]
    spelling = _PATCHTST if name == "PatchTST" else _ENCODER_DECODER
    options = {spelling.get(key, key): value for key, value in job["options"].items()}
    model = getattr(models, "VanillaTransformer" if name == "Transformer" else name)(
        h=data["horizon"],
        input_size=data["lookback"],
        windows_batch_size=data["batch_size"],
        loss=MSE(),
        max_steps=job["turns"] * job["steps"],
        accelerator="cpu",
        logger=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        limit_val_batches=0,
        callbacks=[LambdaCallback(**clock.hooks())],
        **{key: value for key, value in options.items() if key not in _IMPLIED},
    )
    forecaster = NeuralForecast([model], freq="h")
    forecaster.fit(hourly().rename(columns={"y0": "y"}).assign(unique_id=0))
    model = forecaster.models[0].eval()
    batch = {"insample_y": torch.randn(data["batch_size"], data["lookback"], 1), "futr_exog": None}
    with torch.inference_mode():
        clock.repeat(job["turns"], lambda: model(batch))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.INFO)
    serve(run)
