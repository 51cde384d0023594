import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic
import yaml

import zoo
from zoo.cli.main import COMMANDS
from zoo.support.bundled import bundled_configs

FIT = ["fit", "--config", "dlinear_csv", "--data.path", "data.csv", "--data.horizon", "6"]
QUICK = [*FIT, "--trainer.max_epochs", "1"]
RUN = Path("runs/dlinear_csv/version_0")


@pytest.fixture(autouse=True)
def _data(tmp_path):
    synthetic.wide().to_csv(tmp_path / "data.csv", index=False)


@pytest.mark.filterwarnings("error")
def test_fit_test_and_predict(zoo_cli):
    out, err = zoo_cli(*QUICK)
    assert f"zoo test --ckpt_path {RUN / 'best.ckpt'}" in out
    assert "Epoch 1" in err
    config = (RUN / "config.yaml").read_text()

    out, _ = zoo_cli("test", "--ckpt_path", RUN / "best.ckpt", "--data.batch_size", "7")
    assert all(word in out for word in ("RMSE", "MSPE", "WAPE", "MASE", "SeasonalNaive", "CRPS"))
    metrics = json.loads((RUN / "metrics.json").read_text())
    assert metrics["windows"] == 67
    assert f"{metrics['baselines']['Naive']['standardized']['mse']:.4f}" in out
    assert "31 validation windows" in zoo_cli("validate", "--ckpt_path", RUN / "best.ckpt")[0]
    assert (RUN / "config.yaml").read_text() == config

    Path("data.csv").rename("new.csv")
    zoo_cli(
        "predict",
        "--ckpt_path",
        RUN / "best.ckpt",
        "--input",
        "new.csv",
        "--output",
        "f.csv",
        "--plot",
        "f.png",
    )
    expected = zoo.load(RUN / "best.ckpt").forecast(synthetic.wide())
    np.testing.assert_allclose(pd.read_csv("f.csv").iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-5)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_runs_are_numbered_repeatable_and_resumable(zoo_cli):
    first, _ = zoo_cli(*QUICK)
    second, _ = zoo_cli("fit", "--config", RUN / "config.yaml")
    assert second == first.replace("version_0", "version_1")
    assert "already holds a run" in zoo_cli(*QUICK, "--run_dir", RUN, status=2)[1]
    out, err = zoo_cli("fit", "--ckpt_path", RUN / "last.ckpt", "--trainer.max_epochs", "2")
    assert "Epoch 2" in err
    assert "Epoch 1" not in err
    assert str(RUN) in out


def test_a_refused_run_leaves_its_directory_free(zoo_cli):
    zoo_cli(*QUICK, "--data.lookback", "900", "--run_dir", "run", status=2)
    out, err = zoo_cli(*FIT, "--model", "Naive", "--run_dir", "run")
    assert "Epoch" not in err
    assert "run/best.ckpt" in out


@pytest.mark.filterwarnings("error")
def test_a_later_config_overlays_an_earlier_one(zoo_cli):
    Path("more.yaml").write_text("model: {init_args: {d_model: 24}}\ndata: ETTh2")
    out, _ = zoo_cli("fit", "--config", "informer_etth1", "--config", "more.yaml", "--print_config")
    config = yaml.safe_load(out)
    assert config["model"]["init_args"]["d_model"] == 24
    assert config["data"]["class_path"].endswith("ETTh2")
    assert config["data"]["init_args"]["horizon"] == 24


def test_the_checkpoint_remembers_how_to_read_the_file(zoo_cli):
    days = pd.date_range("2020-01-01", periods=200).strftime("%d/%m/%Y")
    rows = [f"{day};{i % 7},5" for i, day in enumerate(days)]
    Path("data.csv").write_text("\n".join(["day;y", *rows]))
    zoo_cli(*FIT, "--model", "Naive", "--data.lookback", "3", "--data.missing_values", "[-1]")
    Path("new.csv").write_text("day;y\n01/09/2020;1,5\n02/09/2020;2,5\n03/09/2020;-1\n")
    out, _ = zoo_cli(
        "predict", "--ckpt_path", RUN / "best.ckpt", "--input", "new.csv", "--levels", "50"
    )
    first = pd.read_csv(io.StringIO(out)).iloc[0]
    assert (first["ds"], first["forecast"], first.index[-1]) == ("2020-09-04", 2.5, "hi-50")


def test_a_users_own_model_works_through_class_path(zoo_cli):
    zoo_cli(*QUICK, "--model", "tiny.Tiny", "--model.dropout", "0.3")
    out, _ = zoo_cli(
        "test", "--ckpt_path", RUN / "best.ckpt", "--model", "tiny.Tiny", "--print_config"
    )
    assert yaml.safe_load(out)["model"]["init_args"]["dropout"] == 0.3


def test_options_that_contradict_the_checkpoint_are_refused(zoo_cli):
    zoo_cli(*QUICK)
    for option, value in (
        ("--data.horizon", 9),
        ("--data.targets", "a"),
        ("--model.loss", "huber"),
        ("--model", "Naive"),
    ):
        for command in ("test", "predict"):
            _, err = zoo_cli(command, "--ckpt_path", RUN / "best.ckpt", option, value, status=2)
            assert ("fitted for 6 steps" if (command, value) == ("predict", 9) else option) in err
    assert (
        "destroy"
        in zoo_cli("predict", "--ckpt_path", RUN / "best.ckpt", "--output", "data.csv", status=2)[1]
    )


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["fti"], "Did you mean 'fit'"),
        (["fit"], "--config"),
        (["fit", "--config", "informer_eth1"], "Did you mean 'informer_etth1'"),
        ([*FIT, "--model", "informr"], "Did you mean 'Informer'"),
        ([*FIT, "--data.horizn", "3"], "Did you mean '--data.horizon'"),
        ([*FIT, "--trainer.max_epoch", "3"], "Did you mean '--trainer.max_epochs'"),
        ([*FIT, "--model.loss", "l3"], "--model.loss cannot be 'l3'; expected 'mse', 'mae'"),
        ([*FIT, "--trainer.max_epochs", "x"], "max_epochs cannot be 'x'; expected int or null"),
        ([*FIT, "--data.lookback", "x"], "--data.lookback cannot be 'x'"),
        ([*FIT, "--horizon", "3"], "Did you mean '--data.horizon'"),
        (["forecast", "data.csv", "--horizon", "1", "--model.refit", "x"], "--model.refit"),
        (["fit", "--config", "studies/record"], "zoo benchmark"),
        ([*FIT, "--data.path", "absent.csv"], "absent.csv"),
        ([*FIT, "--trainer.accelerator", "abacus"], "abacus"),
        (FIT[:-2], "--data.horizon"),
        (["test"], "--ckpt_path"),
        (["test", "--ckpt_path", "data.csv"], "not a zoo checkpoint"),
    ],
)
def test_a_mistake_is_one_message_and_status_2(zoo_cli, args, message):
    out, err = zoo_cli(*args, status=2)
    assert out == ""
    assert message in err.splitlines()[-1]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(zoo_cli, command):
    assert f"usage: zoo {command}" in zoo_cli(command, "--help")[0]


def test_list_names_everything_without_importing_the_heavy_libraries():
    code = "import sys, zoo.cli.main as m; m.main(['list']); m.main(['-h']); print(*sys.modules)"
    words = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert {"Convformer", "ETTh1", *bundled_configs()} <= words
    assert not {"torch", "pandas", "numpy"} & words


def test_bash_completion(zoo_cli):
    script = zoo_cli("completion", "bash")[0]

    def complete(line):
        ask = (
            f"COMP_WORDS=({line}); COMP_CWORD={len(line.split()) - 1}; _zoo; echo ${{COMPREPLY[*]}}"
        )
        return subprocess.check_output(["bash", "-c", f"{script}\n{ask}"], text=True).split()

    assert complete("zoo pre") == ["predict"]
    assert complete("zoo fit --model Convf") == ["Convformer"]
    assert complete("zoo fit --data.hor") == ["--data.horizon"]
    assert complete("zoo fit --trainer.max_e") == ["--trainer.max_epochs"]
