import pytest
import yaml

from zoo.cli.list import classes
from zoo.support.arguments import defaults
from zoo.support.bundled import bundled_configs
from zoo.support.registry import find

RECIPES = [name for name in bundled_configs() if not name.startswith("studies/")]


@pytest.mark.parametrize("name", RECIPES)
def test_a_bundled_config_parses(zoo_cli, name):
    assert "model" in yaml.safe_load(zoo_cli("fit", "--config", name, "--print_config")[0])


def test_every_model_has_a_recommended_config():
    configured = {name.partition("_")[0] for name in RECIPES} | {"tunedchronos"}  # finetune_
    assert [name for name in classes("zoo.models") if name.lower() not in configured] == []


@pytest.mark.parametrize(("kind", "package"), [("model", "zoo.models"), ("data", "zoo.data")])
def test_every_option_has_a_help_text(kind, package):
    def documented(cls, option):
        return any(f"  {option}: " in (base.__doc__ or "") for base in cls.__mro__)

    found = [find(kind, name) for name in classes(package)]
    assert [(cls, x) for cls in found for x in defaults(cls) if not documented(cls, x)] == []
