import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import synthetic
import torch
from tiny import Tiny

import zoo
from zoo import ZooError
from zoo.core.checkpoint.migrations import FORMAT
from zoo.core.checkpoint.reading import read
from zoo.core.checkpoint.writing import save
from zoo.models import Naive
from zoo.training import fit

RELEASED = Path(__file__).parents[1] / "compatibility/format_1"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("run"), synthetic.data()
    fit(Tiny(data.spec, instance_norm=True), data, folder, max_epochs=1, logger=False)
    return folder / "best.ckpt"


def edited(path, folder, **changes):
    checkpoint = torch.load(path, weights_only=True)
    checkpoint["zoo"] |= changes
    torch.save(checkpoint, folder / "edited.ckpt")
    return folder / "edited.ckpt"


def test_lightnings_way_to_load_gives_the_same_model(path):
    frame = synthetic.wide()
    pd.testing.assert_frame_equal(
        Tiny.load_from_checkpoint(path).forecast(frame), zoo.load(path).forecast(frame)
    )
    with pytest.raises(ZooError, match="not a Naive"):
        Naive.load_from_checkpoint(path)


def test_defaults_are_recorded_so_that_changing_them_leaves_old_checkpoints_alone(path):
    assert {"dropout": 0.1, "loss": "mse"}.items() <= read(path)["hyper_parameters"].items()


class Fixed(Tiny):
    def __init__(self, spec, **kwargs):
        super().__init__(spec, loss="mae", **kwargs)


def test_a_subclass_that_fixes_an_argument_of_its_base_can_be_built_again():
    model = Fixed(synthetic.data().spec, dropout=0.3)
    assert Fixed(**model.hparams | {"spec": model.spec}).hparams == model.hparams


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda x: x[: len(x) // 2], "truncated"),
        (lambda x: b"", "truncated"),
        (lambda x: x[:300] + bytes(20) + x[320:], "damaged"),
        (lambda x: b"time,a\n", "not a zoo checkpoint"),
    ],
)
def test_a_damaged_file_is_named_as_such(path, tmp_path, damage, message):
    (tmp_path / "x.ckpt").write_bytes(damage(path.read_bytes()))
    with pytest.raises(ZooError, match=message):
        zoo.load(tmp_path / "x.ckpt")


@pytest.mark.parametrize("contents", [{"state_dict": {}}, torch.nn.Linear(1, 1), [1]])
def test_a_foreign_checkpoint_is_refused(tmp_path, contents):
    torch.save(contents, tmp_path / "x.ckpt")
    with pytest.raises(ZooError, match="not a zoo checkpoint"):
        zoo.load(tmp_path / "x.ckpt")


def test_a_newer_format_asks_for_an_upgrade(path, tmp_path):
    with pytest.raises(ZooError, match=r"newer.*Upgrade"):
        zoo.load(edited(path, tmp_path, format=FORMAT + 1))


def test_a_checkpoint_cannot_import_or_call_code(path, tmp_path, monkeypatch):
    (tmp_path / "stranger.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ZooError, match="may not import code"):
        zoo.load(edited(path, tmp_path, model="stranger.Model"))
    assert "stranger" not in sys.modules
    with pytest.raises(ZooError, match="not a subclass"):
        zoo.load(edited(path, tmp_path, model="collections.Counter"))


def test_an_interrupted_save_leaves_the_old_checkpoint(path, tmp_path, monkeypatch):
    model = zoo.load(path)
    save(model, tmp_path / "x.ckpt")
    before = (tmp_path / "x.ckpt").read_bytes()

    def interrupted(checkpoint, file):
        file.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(torch, "save", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(model, tmp_path / "x.ckpt")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x["zoo"].update(format=0), "format version 0"),
        (lambda x: x["hyper_parameters"].update(depth=3), "no option 'depth'.*upgrade zoo"),
        (lambda x: x["hyper_parameters"]["spec"].update(colour=1), "colour"),
        (lambda x: x["zoo"].pop("scaler"), "lacks 'scaler'"),
        (lambda x: x["state_dict"].pop("weight"), "weight"),
    ],
)
def test_strange_contents_get_a_message(tmp_path, change, cause):
    checkpoint = torch.load(RELEASED / "ridge.ckpt")
    change(checkpoint)
    torch.save(checkpoint, tmp_path / "model.ckpt")
    with pytest.raises(ZooError, match=cause):
        zoo.load(tmp_path / "model.ckpt")


@pytest.mark.parametrize("name", ["ensemble", "members", "auto"])
def test_a_later_default_changes_no_members_forecast(tmp_path, monkeypatch, name):
    files = RELEASED / "history.csv", RELEASED / "future.csv"
    model = zoo.load(RELEASED / f"{name}.ckpt")
    save(model, tmp_path / "again.ckpt")
    init = zoo.models.Ridge.__init__
    monkeypatch.setattr(init, "__defaults__", (None, "season", *init.__defaults__[2:]))
    for path in (RELEASED / f"{name}.ckpt", tmp_path / "again.ckpt"):
        assert zoo.load(path).forecast(*files).equals(model.forecast(*files))


@pytest.mark.parametrize(
    "line",
    [
        "model: run.marker.X",
        "model: {class_path: Ensemble, init_args: {members: [run.marker.X]}}",
        "data: run.marker.X",
        "data: {class_path: run.marker.X, init_args: {}}",
        "trainer: {callbacks: [run.marker.X]}",
        "trainer.logger: run.marker.X",
        r"""trainer: {callbacks: '{"class_path": "run\u002emarker\u002eX"}'}""",
        "trainer: {callbacks: [lightning.pytorch.cli.os.system]}",
        "trainer: more",
        "config: more",
    ],
)
def test_a_resumed_runs_config_imports_nothing(zoo_cli, monkeypatch, line):
    shutil.copytree(RELEASED / "runs/network", "run")
    monkeypatch.syspath_prepend(Path.cwd())
    Path("run/marker.py").write_text("open('imported', 'w').close()")
    Path("more").write_text("callbacks: [run.marker.X]")
    Path("run/config.yaml").write_text(line)
    assert "If you trust it" in zoo_cli("fit", "--ckpt_path", "run/last.ckpt", status=2)[1]
    assert not Path("imported").exists()


def test_a_model_fitted_in_python_is_saved_and_loaded(tmp_path):
    model = zoo.fit(frame := synthetic.wide(), 6, "Ridge")
    model.save(tmp_path / "models" / "ridge.ckpt")
    loaded = zoo.load(tmp_path / "models" / "ridge.ckpt")
    pd.testing.assert_frame_equal(loaded.forecast(frame), model.forecast(frame))
