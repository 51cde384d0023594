"""The names in stored configs, as today's zoo spells them.

Only what is read from a file comes here. A name that is typed must be one of today's.
"""

import os
from typing import Any

import yaml

from zoo.support.files import read_text

REMOVED_CONFIGS = {"pretrained_csv": {"model": "Pretrained", "data": "OwnData"}}
"""The bundled configs that a stored study may still name, with their contents."""

_TINY = "tiny-1"


def read_config(path: str | os.PathLike[str]) -> str:
    """A config file's text, migrated. The file itself stays as it is."""
    text = read_text(path)
    try:
        config = yaml.safe_load(text)
    except yaml.YAMLError:  # the parser will say why
        return text
    migrated = migrate_config(config)
    return text if migrated == config else yaml.safe_dump(migrated, sort_keys=False)


def migrate_config(config: Any, key: str = "") -> Any:
    """A copy of a config, of a model's recipe, or of a study's flat settings.

    The model Pretrained becomes ZeroShot with the weights tiny-1.

    Args:
        config: What YAML holds, or any part of that.
        key: The option whose value it is.
    """
    section, option = key.partition(".")[0], key.rpartition(".")[2]
    if section in ("data", "trainer"):
        return config
    if isinstance(config, list):
        return [migrate_config(item, key) for item in config]
    if option in ("init_from", "weights") and config == "Pretrained":
        return _TINY
    if option in ("model", "members") and _names_pretrained(config):
        config = {"class_path": config}
    if not isinstance(config, dict):
        return config
    config = {name: migrate_config(value, str(name)) for name, value in config.items()}
    arguments = config.get("init_args") or {}
    if _names_pretrained(config.get("class_path")) and isinstance(arguments, dict):
        config |= {"class_path": "ZeroShot", "init_args": {"weights": _TINY} | arguments}
    return config


def _names_pretrained(name: object) -> bool:
    is_path = isinstance(name, str) and name.startswith("zoo.") and name.endswith(".Pretrained")
    return is_path or name == "Pretrained"
