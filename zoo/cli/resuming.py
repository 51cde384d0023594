"""The config that lies beside a checkpoint. The user did not name it, so it may import nothing."""

import pydoc
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from zoo.cli.parsing import values_of
from zoo.core.checkpoint.reading import read
from zoo.support.errors import ZooError
from zoo.support.spelling import get_logger
from zoo.training.directory import CONFIG

log = get_logger(__name__)

_TRUSTED = ("zoo.", "lightning.")
_SECTIONS = {"seed_everything", "patience", "compile", "trainer", "model", "data"}
# The parser takes these as text, whatever they hold.
_TEXT = {"default_root_dir", "dirpath", "filename", "save_dir", "monitor", "init_from"}
_TEXT |= {"weights", "revision", "foundation"}


def config_of_resumed_run(args: list[str]) -> list[str]:
    """With --ckpt_path and no config or model, the arguments that name the run's config.yaml."""
    resumed = values_of(args, "--ckpt_path")
    if not resumed or values_of(args, "--config", "-c", "--model"):
        return []
    read(resumed[-1])
    path = Path(resumed[-1]).with_name(CONFIG)
    try:
        config = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise ZooError(
            f"There is no {CONFIG} beside {resumed[-1]}. Give the run's --config."
        ) from error
    except yaml.YAMLError as error:
        raise ZooError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(config, dict):
        raise ZooError(f"{path} holds no settings. Give the run's --config.")
    if isinstance(data := config.get("data"), dict) and isinstance(data.get("init_args"), dict):
        config["data"] = data | {"init_args": None}  # paths and columns' names, and never a class
    for name in [*config.keys() - _SECTIONS, *filter(_may_import, _texts(config))]:
        raise ZooError(f"{path} names {name}. If you trust it, pass --config {path}.")
    log.info("Resuming with the settings in %s.", path)
    return ["--config", str(path)]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key not in _TEXT]
    if isinstance(value, list):
        yield from (text for item in value for text in _texts(item))
    elif isinstance(value, str):
        yield value


def _may_import(text: str) -> bool:
    """Whether the parser could take this for an import path, for more YAML or for a file of it."""
    if text.startswith(_TRUSTED) and re.fullmatch(r"[\w.]+", text):
        found = pydoc.locate(text)  # lightning.x.os.system is no part of Lightning
        return not getattr(found, "__module__", "").startswith(_TRUSTED)
    is_word = re.fullmatch(r"[\w-]*|[\d.,:e+-]+", text)
    return not is_word or Path(text[:200]).is_file()
