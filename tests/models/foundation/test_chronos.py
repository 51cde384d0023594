"""Chronos in zoo, against the makers' own package."""

import pickle

import numpy as np
import pandas as pd
import pytest
import synthetic
import tiny_chronos
import torch

import zoo
from zoo.models.ensembles.auto import model as auto
from zoo.models.foundation import chronos as plain
from zoo.models.foundation import inputs
from zoo.support.errors import ZooError

chronos = pytest.importorskip("chronos")
pytestmark = pytest.mark.xdist_group("Chronos")

HORIZON = 12
LEVELS = {"lo-95": 0.025, "lo-80": 0.1, "forecast": 0.5, "hi-80": 0.9, "hi-95": 0.975}
COVARIATES = {"past_covariates": ["lead", "mood"], "future_covariates": ["price", "kind"]}


def shops(lengths=(300, 90, 41)):
    """(history, future), with gaps, and covariates of each kind."""
    frame, rng = synthetic.long(lengths), np.random.default_rng(0)
    frame["other"], frame["lead"], frame["price"] = rng.normal(size=(3, len(frame)))
    frame["kind"], frame["mood"] = rng.choice(["b", "a", "c"], (2, len(frame)))
    frame["y"] *= 1 + 0.2 * (frame["kind"] == "a")
    frame.loc[[5, 70, 71, 180, 200], ["y", "lead"]] = np.nan
    is_past = frame.groupby("unique_id").cumcount(ascending=False) >= HORIZON
    return frame[is_past], frame.loc[~is_past, ["unique_id", "ds", "price", "kind"]]


def fitted(history, weights, horizon=HORIZON, precision="float32", **roles):
    roles = {"targets": "y", "past_covariates": [], "bounds": [None, None], "test_size": 0} | roles
    data = zoo.data.OwnData(history, horizon=horizon, val_size=0, id_column="unique_id", **roles)
    model = zoo.models.Chronos(data.spec, str(weights), precision=precision)
    model.fit(data)
    return model


def moved(model, history, future=None, levels=LEVELS, **options):
    """Each quantile's distance from the makers', in widths of the 80% interval."""
    spec = model.spec
    theirs = chronos.BaseChronosPipeline.from_pretrained(model.weights.name).predict_df(
        history[["unique_id", "ds", *spec.columns]],
        **{"future_df": future, **options} if model.uses else {},
        id_column="unique_id",
        timestamp_column="ds",
        target=list(spec.targets) if model.uses else "y",
        prediction_length=spec.horizon,
        quantile_levels=(own := sorted({*model.probabilities.double().round(decimals=4).tolist()})),
    )
    theirs = pd.DataFrame(np.sort(theirs[list(map(str, own))]), columns=own)
    ours = model.forecast(history, future)[list(levels)].to_numpy()
    width = (theirs[0.9] - theirs[0.1]).to_numpy()[:, None]
    return abs(ours - theirs[list(levels.values())].to_numpy()) / width


@pytest.mark.parametrize("family", ["2", "3"])
@pytest.mark.parametrize("roles", [{}, COVARIATES, COVARIATES | {"targets": ["y", "other"]}])
def test_its_quantiles_are_the_makers(family, roles):
    history, future = shops((250 if roles else 300, 90, 41))  # the makers encode unread rows too
    model = fitted(history, tiny_chronos.folder(family), **roles)
    options = {"cross_learning": False} | ({"snap_integers": False} if family == "3" else {})
    assert moved(model, history, future if roles else None, **options).max() < 1e-3


@pytest.mark.parametrize(("family", "horizon"), [("bolt", 12), ("bolt", 40), ("2", 40)])
def test_bolt_and_long_horizons_give_the_makers_deciles(family, horizon, caplog):
    history = shops()[0]
    model = fitted(history, tiny_chronos.folder(family), horizon)
    levels = {x: y for x, y in LEVELS.items() if "95" not in x}
    assert moved(model, history, levels=levels).max() < 1e-3
    assert ("goes on from its own forecast" in caplog.text) == (horizon == 40)
    found = model.forecast(history)
    assert (found["hi-95"] > found["hi-80"]).all()  # the makers would repeat the last decile


@pytest.mark.parametrize(("bf16", "most"), [(False, 1e-4), (True, 5e-3)], ids=["sparse", "bf16"])
def test_the_quicker_layers_of_a_wider_network_hardly_move_it(bf16, most, monkeypatch):
    monkeypatch.setattr(plain, "has_native_bf16", lambda: bf16)
    monkeypatch.setattr("zoo.models.foundation.faster._DENSEST", 1.0)
    history = synthetic.long((48,))
    weights = tiny_chronos.folder(d_model=256, d_ff=256)
    model = fitted(history, weights, precision="auto")
    layers = {type(x).__name__ for x in model.pipeline().model.modules()}
    assert ("SparseProduct" in layers) != bf16
    assert (torch.bfloat16 in {x.dtype for x in model.pipeline().model.parameters()}) == bf16
    assert moved(model, history).mean() < most


def test_holidays_are_one_flag():
    days = pd.DataFrame({"ds": pd.date_range("2023-03-01", "2024-04-28"), "unique_id": "a"})
    model = fitted(days.assign(y=days.index % 7.0), tiny_chronos.folder(), holidays="DE")
    (group,) = model.inputs.groups(
        model_batch(model, days.assign(y=days.index % 7.0)), torch.zeros(1, 1, 1)
    )
    marks = group.prepared["future_covariates"][1]
    assert len(group.prepared["context"]) == 2
    assert marks.tolist() == [x in (2, 10) for x in range(HORIZON)]  # 1 and 9 May


def model_batch(model, history):
    from zoo.core.latest import latest_panel, origins_of

    panel = latest_panel(model, history, None)
    return panel.cut(torch.from_numpy(origins_of(panel)), 256, HORIZON).batch


@pytest.mark.parametrize(
    ("targets", "covariates", "horizon"), [(900, 0, 96), (1, 200, 700), (3, 2, 3000)]
)
def test_no_group_outgrows_the_memory(targets, covariates, horizon):
    names = [tuple(f"{x}{i}" for i in range(n)) for x, n in (("y", targets), ("x", covariates))]
    given = inputs.Inputs(zoo.data.DataSpec(96, horizon, *names), True, 8192)
    assert [i for part in given.parts for i in range(targets)[part]] == list(range(targets))
    tokens = given.width * (given.most_rows(horizon) + min(horizon, 1024)) / 16
    assert tokens * (9 if horizon > 1024 else 1) <= 1 << 14


def test_checkpoints_and_pickles_hold_only_the_name_and_the_revision(tmp_path):
    model = zoo.fit(frame := synthetic.wide(), 6, "Chronos")
    model.save(tmp_path / "model.ckpt")
    saved = torch.load(tmp_path / "model.ckpt", weights_only=True)
    assert saved["state_dict"] == {}
    assert [saved["hyper_parameters"][x] for x in ("weights", "revision")] == [
        "amazon/chronos-2",
        "c" * 40,
    ]
    expected = model.forecast(frame)
    pickled = pickle.dumps(model)
    assert b"encoder" not in pickled
    pd.testing.assert_frame_equal(pickle.loads(pickled).forecast(frame), expected)


def test_auto_takes_it_as_a_member_only_when_asked(zoo_cli, monkeypatch):
    synthetic.wide(120, "a").to_csv("in.csv", index=False)
    line = "forecast in.csv --horizon 6 --time_budget 2 --candidates --run_dir"
    command = line.split()
    assert "Chronos" in zoo_cli(*command, "with", "--foundation", "Chronos")[0]
    model = zoo.load("with/best.ckpt")
    weights = model.candidates().set_index("name")["weight"]
    assert 0 < weights["Chronos"] == pytest.approx(float(model.weights[-1]))
    assert float(model.weights.sum()) == pytest.approx(1)
    pd.testing.assert_frame_equal(
        model.forecast("in.csv").iloc[:, 2:], pd.read_csv("with/forecast.csv").iloc[:, 2:]
    )
    monkeypatch.setattr("zoo.models.foundation.hub._snapshot", None)
    assert "Chronos" not in zoo_cli(*command, "without")[0]
    assert (
        "only Auto"
        in zoo_cli(*command, "no", "--foundation", "Chronos", "--model", "Naive", status=2)[1]
    )


@pytest.mark.parametrize(("seconds", "least", "most"), [(60, 0, 0.2), (1e-3, 0.5, 0.5)])
def test_auto_weighs_a_poor_foundation_if_there_is_time(seconds, least, most, monkeypatch):
    monkeypatch.setattr(auto, "affordable", lambda *_: ([auto.ZERO_SHOT], []))
    weights = tiny_chronos.folder("bolt")
    model = zoo.fit(synthetic.long((200,) * 4), 6, foundation=weights, time_budget=seconds)
    assert least <= model.candidates().set_index("name")["weight"]["Chronos"] <= most


def test_fine_tuning_learns_resumes_and_saves_only_the_adapters(zoo_cli):
    synthetic.wide(300, "a", period=5).to_csv("in.csv", index=False)

    def tune(rate, folder):
        command = (
            "fit --config finetune_chronos_csv --data.path in.csv --data.horizon 6 "
            "--trainer.limit_train_batches 10 --trainer.max_epochs 1 --model.schedule constant "
            f"--model.learning_rate {rate} --run_dir {folder}"
        )
        return zoo_cli(*command.split())[1]

    tune(0.02, "r")
    zoo_cli("fit", "--ckpt_path", "r/last.ckpt", "--trainer.max_epochs", 3)
    saved = torch.load("r/best.ckpt", weights_only=True)
    assert all(x.startswith("adapters.") for x in saved["state_dict"])
    truth = synthetic.wide(306, "a", period=5)["a"][300:].to_numpy()
    models = zoo.load("r/best.ckpt"), zoo.fit("in.csv", 6, "Chronos")
    tuned, start = (abs(x.forecast("in.csv")["forecast"] - truth).mean() for x in models)
    assert tuned < start / 2

    synthetic.wide(300, "a").to_csv("in.csv", index=False)  # this it forecasts well already
    assert "No epoch beat the starting weights" in tune(0.1, "s")
    pd.testing.assert_frame_equal(
        zoo.load("s/best.ckpt").forecast("in.csv"), models[1].forecast("in.csv"), rtol=1e-4
    )


def test_only_chronos_2_is_fine_tuned():
    with pytest.raises(ZooError, match="Only a Chronos-2"):
        zoo.models.TunedChronos(synthetic.data().spec, str(tiny_chronos.folder("bolt")))


@pytest.mark.slow
@pytest.mark.downloads
@pytest.mark.parametrize("weights", ["amazon/chronos-2", "amazon/chronos-bolt-small"])
def test_the_real_weights_give_the_makers_quantiles(weights):
    history, future = shops()
    is_bolt = "bolt" in weights
    levels = {x: y for x, y in LEVELS.items() if not (is_bolt and "95" in x)}
    for roles in [{}] if is_bolt else [{}, COVARIATES]:
        model = fitted(history, weights, precision="auto", **roles)
        assert moved(model, history, future if roles else None, levels).mean() < 5e-3
    assert len(model.weights.revision) == 40


@pytest.mark.slow
def test_totals_hierarchies_parts_backtests_and_workers_agree_with_the_forecast(zoo_cli):
    history, future = shops((120, 120))
    roles = {"targets": "y", "future_covariates": "price", "past_covariates": []}
    model = zoo.fit(history, HORIZON, "Chronos", **roles)
    steps, parts = model.forecast(history, future, point="mean"), model.explain(history, future)
    total = model.forecast(history, future, sum_over="horizon")
    np.testing.assert_allclose(total["forecast"], steps.groupby("unique_id")["forecast"].sum())
    np.testing.assert_allclose(parts.iloc[:, 3:].sum(axis=1), parts["forecast"], rtol=1e-5)
    assert parts["price"].abs().max() > 0
    nodes = model.forecast(history, future, hierarchy=["unique_id"]).groupby("unique_id")[
        "forecast"
    ]
    np.testing.assert_allclose(nodes.sum()["(all)"], nodes.sum()[["s0", "s1"]].sum())

    history[["unique_id", "ds", "y"]].to_csv("in.csv", index=False)
    command = f"forecast in.csv --horizon 6 --model Chronos --model.weights {tiny_chronos.folder()}"
    zoo_cli(*command.split(), "--output", "here.csv", "--run_dir", "r")
    zoo_cli(*command.split(), "--output", "there.csv", "--jobs", 1)
    pd.testing.assert_frame_equal(pd.read_csv("here.csv"), pd.read_csv("there.csv"), rtol=1e-4)
    command = "backtest --config chronos_csv --data.path in.csv --data.horizon 6"
    assert "seasonal_naive_mae" in zoo_cli(*command.split())[0]
