import re
from pathlib import Path

import numpy as np
import pytest
import synthetic
import torch
from tiny import Tiny

from zoo import ZooError
from zoo.analysis import export_onnx
from zoo.core.checkpoint.writing import save
from zoo.models import DirectForecaster
from zoo.support.registry import create

onnxruntime = pytest.importorskip("onnxruntime")
pytest.importorskip("onnxscript")

MANUAL = {}
exec(
    re.search(
        r"```python\n(.*?)```",
        (Path(__file__).parents[2] / "docs/export.md").read_text(encoding="utf-8"),
        re.DOTALL,
    )[1],
    MANUAL,
)


def made(name, data, **options):
    torch.manual_seed(0)
    model = create("model", {"class_path": name, "init_args": options}, spec=data.spec)
    model.fit(data) if isinstance(model, DirectForecaster) else model.attach(data)
    return model


def everything(**options):
    """Two series with two targets, and a number and a text among each kind of covariate."""
    frame, rng = synthetic.long((120, 100)), np.random.default_rng(0)
    frame["z"], frame["heat"], frame["price"] = rng.uniform(1, 2, (3, len(frame)))
    frame["sky"], frame["kind"] = rng.choice(["p", "q", "r"], (2, len(frame)))
    frame["size"] = frame["unique_id"].map({"s0": 1.0, "s1": 4.0})
    frame["land"] = frame["unique_id"].map({"s0": "north", "s1": "south"})
    roles = {
        "targets": ["y", "z"],
        "past_covariates": ["sky", "heat"],
        "future_covariates": ["kind", "price"],
        "static": ["land", "size"],
    }
    return frame, synthetic.data(frame, **roles | options)


def assert_the_manual_gives_the_forecast(path, model, frame, gap=False):
    rows = frame[frame["unique_id"] == "s1"].copy()
    if gap:
        rows.loc[rows.index[-10], "y"] = np.nan
    horizon = model.spec.horizon
    expected = model.forecast(rows[:-horizon], rows[-horizon:], levels=())["forecast"]
    found = MANUAL["forecast"](str(path), rows.set_index("ds"), "s1")
    np.testing.assert_allclose(found.to_numpy().T.ravel(), expected, rtol=1e-4)


@pytest.mark.slow
def test_covariates_and_transforms_are_inside_the_graph(tmp_path):
    frame, data = everything(transform="boxcox", seasonal_difference=1, difference=1)
    model = made("LSTM", data, hidden_size=8, encoder_layers=2)
    assert export_onnx(model, tmp_path / "m.onnx") < 1e-4
    assert model.training
    assert_the_manual_gives_the_forecast(tmp_path / "m.onnx", model, frame, gap=True)
    assert b".py" not in (tmp_path / "m.onnx").read_bytes()


@pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")
def test_the_command_needs_only_the_checkpoint(zoo_cli, tmp_path):
    frame = synthetic.wide(120)
    frame["a"] += 1e9  # float32 would keep none of the wave
    model = made("NLinear", synthetic.data(frame, targets=["a"]))
    save(model, "best.ckpt")
    out, err = zoo_cli("export", "--ckpt_path", "best.ckpt")
    assert "float64 [batch, 32, 1]" in out
    assert err == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == ["best.ckpt", "best.onnx"]

    session = onnxruntime.InferenceSession("best.onnx")
    assert [(x.name, x.shape) for x in session.get_inputs()] == [("past", ["batch", 32, 1])]
    past = np.stack([frame[["a"]].to_numpy()[-32:]] * 2)
    past[1, 3] = np.nan
    whole, gappy = session.run(None, {"past": past})[0][..., 0]
    np.testing.assert_allclose(whole, model.forecast(frame)["forecast"], rtol=0, atol=1e-4)
    assert np.isnan(gappy).all()


def test_the_command_says_why_it_refuses(zoo_cli, tmp_path):
    save(made("AdaptiveAR", synthetic.data()), "best.ckpt")
    for args, cause in {
        (): "--ckpt_path",
        ("--ckpt_path", "best.ckpt", "--output", "best.ckpt"): "ends in .onnx",
        ("--ckpt_path", "best.ckpt"): "AdaptiveAR cannot be exported: a statistical",
    }.items():
        assert cause in zoo_cli("export", *args, status=2)[1]
    assert [path.name for path in tmp_path.iterdir()] == ["best.ckpt"]


class Branching(Tiny):
    def forward(self, batch):
        return super().forward(batch) * (1 if batch.past.sum() > 0 else 2)


class Undeclared(Tiny):
    def forward(self, batch):
        return super().forward(batch) + batch.future_calendar[..., :1]


@pytest.mark.slow
@pytest.mark.parametrize(("cls", "cause"), [(Branching, "fixed graph"), (Undeclared, "differs")])
def test_a_failed_export_leaves_the_earlier_file(cls, cause, tmp_path, capfd):
    data, path = synthetic.data(), tmp_path / "m.onnx"
    model = cls(data.spec)
    model.attach(data)
    path.write_text("earlier")
    with pytest.raises(ZooError, match=cause):
        export_onnx(model, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
    assert capfd.readouterr() == ("", "")


SMALL = {"d_model": 8, "n_heads": 2, "encoder_layers": 1}
SWEEP = {
    **dict.fromkeys(("Transformer", "Performer", "Autoformer", "PatchTST", "iTransformer"), SMALL),
    **{name: SMALL | {"encoder_layers": 2} for name in ("Informer", "Convformer")},
    **{name: {} for name in ("RNN", "GRU", "TFT", "DLinear", "RLinear", "Ridge")},
    **{name: {} for name in ("Naive", "SeasonalNaive", "Drift", "MovingAverage", "SeasonalMean")},
    **{name: {} for name in ("MoLE", "NBEATS", "NHITS", "TiDE", "TSMixer", "TCN", "DeepAR")},
    **dict.fromkeys(("FEDformer", "TimeXer"), SMALL),
    "Seq2Seq": {"cell": "lstm", "attention": "bahdanau"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEP)
def test_every_covered_model_exports(name, tmp_path):
    frame, data = everything(horizon=3, calendar=["hour"])
    model = made(name, data, **SWEEP[name])
    export_onnx(model, tmp_path / "m.onnx")
    assert_the_manual_gives_the_forecast(tmp_path / "m.onnx", model, frame)
