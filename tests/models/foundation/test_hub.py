"""Finding, fetching and reading weights. A folder stands in for the hub."""

import json
import shutil
import sys
from types import SimpleNamespace

import pytest
import synthetic
import tiny_chronos

import zoo
from zoo.models.foundation.hub import Weights
from zoo.support.errors import ZooError

hub = pytest.importorskip("huggingface_hub")
pytestmark = pytest.mark.xdist_group("Chronos")

NAME, COMMIT = "someone/tiny", "d" * 40


@pytest.fixture
def fetched(tmp_path, monkeypatch):
    """The files that were asked for, of a repository that also holds a pickle and code."""
    cache, asked = tmp_path / "cache", []
    repository = cache / "models--someone--tiny"

    def download(name, file, revision=None):
        asked.append(file)
        for folder in (snapshot := repository / "snapshots" / COMMIT, repository / "refs"):
            folder.mkdir(parents=True, exist_ok=True)
        (repository / "refs/main").write_text(COMMIT)
        return shutil.copy(tiny_chronos.folder() / file, snapshot)

    names = "config.json", "model.safetensors", "pytorch_model.bin", "modeling.py"
    files = [SimpleNamespace(rfilename=x, size=7_000_000) for x in names]
    monkeypatch.setattr(hub.constants, "HF_HUB_CACHE", str(cache))
    monkeypatch.setattr(hub, "is_offline_mode", lambda: False)
    monkeypatch.setattr(hub, "hf_hub_download", download)
    monkeypatch.setattr(hub, "model_info", lambda *_, **__: SimpleNamespace(siblings=files))
    return asked


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(tiny_chronos.folder(), tmp_path / "weights")


def forecast(weights):
    return zoo.forecast(
        synthetic.wide(60), 4, {"class_path": "Chronos", "init_args": {"weights": str(weights)}}
    )


def test_weights_are_fetched_once_with_their_size_and_then_serve_offline(
    fetched, monkeypatch, caplog
):
    with pytest.raises(ZooError, match=f"forbids downloads.*`hf download {NAME}` fills the cache"):
        Weights.find(NAME)
    assert fetched == []
    monkeypatch.setenv("ZOO_OFFLINE", "0")
    with caplog.at_level("INFO", "zoo"):
        assert Weights.find(NAME) == (NAME, COMMIT)
    assert f"Downloading {NAME} (7 MB)" in caplog.text
    monkeypatch.setenv("ZOO_OFFLINE", "1")
    assert len(forecast(NAME)) == 8
    assert fetched == ["config.json", "model.safetensors"]


def test_a_download_that_was_cut_short_is_finished_later(fetched, monkeypatch):
    monkeypatch.setenv("ZOO_OFFLINE", "0")
    with monkeypatch.context() as broken:
        broken.setattr(hub, "model_info", lambda *_, **__: 1 / 0)
        with pytest.raises(ZooError, match="cannot be fetched"):
            Weights.find(NAME)
    assert Weights.find(NAME).read()[1][0].name == "model.safetensors"


def test_a_config_cannot_name_code_to_run(folder):
    expected, config = (
        forecast(tiny_chronos.folder()),
        json.loads((folder / "config.json").read_text()),
    )
    config |= {"auto_map": {"AutoConfig": "evil.Config"}, "transformers_weights": "other.bin"}
    config |= dict.fromkeys(["attn_implementation", "_attn_implementation_internal"], "some/kernel")
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "evil.py").write_text("raise SystemExit")
    (folder / "adapter_config.json").write_text("{}")
    assert forecast(folder).equals(expected)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda x: (x / "model.safetensors").rename(x / "pytorch_model.bin"), "No other format"),
        (lambda x: (x / "model.safetensors").write_bytes(b"cut short"), "cannot be read"),
        (lambda x: (x / "config.json").write_text("{}"), "is not a Chronos-2"),
        (
            lambda x: shutil.copy(tiny_chronos.folder("bolt") / "model.safetensors", x),
            "cannot be read",
        ),
        (shutil.rmtree, "neither a folder"),
    ],
)
def test_a_bad_folder_gets_a_message(folder, damage, message):
    damage(folder)
    with pytest.raises(ZooError, match=message):
        forecast(folder)


def test_a_checkpoint_notices_other_weights_and_follows_moved_ones(folder, tmp_path):
    recipe = {"class_path": "Chronos", "init_args": {"weights": str(folder)}}
    zoo.fit(synthetic.wide(60), 4, recipe).save(path := tmp_path / "model.ckpt")
    folder.rename(moved := tmp_path / "moved")
    assert (
        len(
            zoo.models.Chronos.load_from_checkpoint(path, weights=str(moved)).forecast(
                synthetic.wide(60)
            )
        )
        == 8
    )
    with pytest.raises(ZooError, match="that folder is gone"):
        zoo.load(path)
    shutil.copytree(tiny_chronos.folder("3"), folder)
    with pytest.raises(ZooError, match="not those that this model was made with"):
        zoo.load(path)


def test_without_the_extra_the_message_names_it(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(ZooError, match=r"forecast-zoo\[chronos\]"):
        forecast(folder)
