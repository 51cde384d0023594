"""A study's file is read as it is meant, or refused with the reason."""

import contextlib
import random
from pathlib import Path

import pytest
import yaml

from zoo import ZooError
from zoo.experiments.study.plan import Study
from zoo.experiments.study.results import read_rows
from zoo.support.bundled import bundled_configs

RESULTS = Path(__file__).parents[2] / "docs" / "results"
BASE = {"models": "{R: {model: Ridge}, D: {model: DLinear}}", "common": "{data: ETTh1}"}


@pytest.fixture
def load(tmp_path):
    def read(**sections):
        path = tmp_path / "study.yaml"
        path.write_text("".join(f"{name}: {text}\n" for name, text in (BASE | sections).items()))
        return Study.load(path)

    return read


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("{model: DLinear, trainer: {max_epochs: 1}}", "{model: DLinear, trainer.max_epochs: 1}"),
        (
            "{model: {class_path: Ridge, init_args: {level: true}}}",
            "{model: Ridge, model.level: yes}",
        ),
        ("{model: Ridge, model.robust: 'false'}", "{model: Ridge, model.robust: false}"),
        ("{model: Ridge, data.horizon: '96'}", "{model: Ridge, data.horizon: 96}"),
        ("{model: Ridge, model.penalty: 1e-3}", "{model: Ridge, model.penalty: 0.001}"),
        ("{model: Ridge, model.penalty: null}", "{model: Ridge}"),
    ],
)
def test_two_spellings_are_one_run(load, one, other):
    first, second = load(models=f"{{A: {one}, B: {other}}}").runs
    assert first.key == second.key


def test_labels_are_text_and_empty_sections_are_absent(load):
    study = load(models="{no: {model: Ridge}, 2022: {model: Drift}}", reference=2022, grid="")
    assert [run.labels["model"] for run in study.runs] == ["no", "2022"]
    assert study.reference == "2022"


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"seed": "[1]"}, "'seeds'"),
        ({"seeds": "[]"}, "like \\[0, 1"),
        ({"grid": "{data.horizon: 1}"}, "a list"),
        ({"grid": "{seed_everything: [1, 2]}"}, "`seeds`"),
        ({"grid": "{model.level: [flase]}"}, "model.level cannot be 'flase'"),
        ({"grid": "{trainer.max_epoch: [1]}"}, "'trainer.max_epochs'"),
        ({"grid": "{patience: [many]}"}, "patience cannot be"),
        ({"grid": "{data.lookback: [9]}", "select": "{data.lookback: [8]}"}, "both"),
        ({"repeat": "[{grids: {}, seeds: [1]}]"}, "'grid'"),
        ({"scores": "[orignal.mase]"}, "'original.mase'"),
        ({"published": "{R: {ETTh: [0.3]}}"}, "'ETTh1'"),
        ({"models": "{R: {model: Ridge}, R: {model: Drift}}"}, "'R' stands twice"),
        ({"models": "{R: {model: {class_path: Ridge, level: true}}}"}, "init_args"),
        ({"models": "[ridge_etth1, informer_etth1]"}, "differ in data.horizon"),
        ({"select": "{data.horizon: [1, 2]}"}, "differ in data.horizon"),
        (
            {"models": "{R: {model: Ridge, data.horizon: 7}}", "grid": "{data.horizon: [7, 28]}"},
            "R sets it for itself",
        ),
    ],
)
def test_a_mistake_is_named(load, sections, message):
    with pytest.raises(ZooError, match=message):
        load(**sections)


def test_no_shape_of_any_section_gives_another_error(load):
    rng = random.Random(0)
    words = ["model", "data", "config", "grid", "seeds", "Ridge", "ETTh1", "data.horizon"]
    words += ["class_path", "init_args", "trainer", "model.prior", "ridge_etth1", "data.targets"]

    def anything(depth):
        kind = rng.randrange(4 if depth else 1)
        if not kind:
            return rng.choice([None, 3, True, 0.5, *words])
        items = [anything(depth - 1) for _ in range(rng.randrange(3))]
        return items if kind == 1 else {rng.choice(words): item for item in items}

    sections = ["models", "data", "common", "grid", "select", "seeds", "repeat", "scores"]
    loaded = 0
    for name in [*sections, "reference", "published"] * 150:
        text = yaml.safe_dump([anything(3)], default_flow_style=True, width=999).strip()[1:-1]
        with contextlib.suppress(ZooError):
            loaded += all(run.key for run in load(**{name: text}).runs)
    assert loaded > 20


@pytest.mark.parametrize(
    "name", [name for name in bundled_configs() if name.startswith("studies/")]
)
def test_a_bundled_study_resolves(name):
    runs = Study.load(name).runs
    assert len({run.key for run in runs}) == len(runs) > 0


@pytest.mark.parametrize(
    "name", [x for x in bundled_configs() if x.startswith("studies/") and "_full" not in x]
)
def test_the_committed_results_are_those_of_the_bundled_studies(name):
    """So a changed recipe is measured again, and a new option does not orphan stored results."""
    keys = {run.key for run in Study.load(name).runs}
    stored = set(read_rows([RESULTS / f"{Path(name).name}.csv"]))
    assert stored == keys


def test_a_config_is_no_study():
    with pytest.raises(ZooError, match="not a study"):
        Study.load("naive_etth1")
