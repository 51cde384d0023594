"""A program written against a release finds the same names, arguments, flags and configs."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest
from compatibility.interface import flags, options, parameters

from zoo.support.bundled import bundled_configs

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted(Path(__file__).with_name("interfaces").glob("*.json"))
}
# Removed on purpose. CHANGELOG.md gives the upgrade step for each.
REMOVED_NAMES = {"zoo.models.Pretrained"}
REMOVED_CONFIGS = {"pretrained_csv"}
NAMES = [
    (release, name)
    for release, each in RELEASES.items()
    for name in each["names"]
    if name not in REMOVED_NAMES
]


def require_compatible(old, new):
    """Old calls bind as they did, and whatever is new may be left out."""
    positional = [x for x in old if x[1].startswith("POSITIONAL")]
    assert new[: len(positional)] == positional
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        if kind.startswith("VAR_"):
            assert kind in {each for each, _ in now.values()}
        else:
            assert now[name][1] == default, name
    for name in now.keys() - {x[0] for x in old}:
        assert now[name][0].startswith("VAR_") or now[name][1] is not None, name


@pytest.mark.parametrize(("release", "name"), NAMES)
def test_a_public_name_takes_what_it_took(release, name):
    old = RELEASES[release]["names"][name]
    package, _, short = name.rpartition(".")
    assert short in import_module(package).__all__
    thing = getattr(import_module(package), short)
    if "parameters" in old:
        require_compatible(old["parameters"], parameters(thing))
    for member, signature in old.get("members", {}).items():
        inspect.getattr_static(thing, member)
        if signature is not None:
            require_compatible(signature, parameters(getattr(thing, member)))
    if "options" in old:
        now = options(thing)
        assert {option: now[option] for option in old["options"]} == old["options"]


@pytest.mark.parametrize("release", RELEASES)
def test_the_commands_keep_their_flags_and_the_configs_their_names(release, zoo_cli):
    now = flags(zoo_cli("completion", "bash")[0])
    for command, old in RELEASES[release]["flags"].items():
        assert set(old) - set(now[command]) == set(), command
    assert set(RELEASES[release]["configs"]) - set(bundled_configs()) <= REMOVED_CONFIGS


def test_what_is_listed_as_removed_is_gone():
    for package, _, short in (name.rpartition(".") for name in REMOVED_NAMES):
        assert not hasattr(import_module(package), short)
    assert not REMOVED_CONFIGS & set(bundled_configs())
