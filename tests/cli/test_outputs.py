"""No command replaces a file that it reads or another of its results, and it says so at once."""

import errno
import os
import shutil
from pathlib import Path

import pytest
import synthetic

import zoo
from zoo.support import files
from zoo.support.errors import ZooError
from zoo.support.ledger import ledger, reads
from zoo.training import fitting

FORECAST = "forecast --horizon 3 --model Naive"
OWN = "--model Naive --data OwnData --data.horizon 3 --data.path"
STUDY = "models: {N: {model: Naive}}\ncommon: {data: OwnData, data.horizon: 3, data.path: %s}"


@pytest.fixture(scope="module")
def checkpoint(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "best.ckpt"
    zoo.fit(synthetic.wide(60, "a"), 3, "Naive").save(path)
    return path


@pytest.fixture
def refused(zoo_cli, monkeypatch, tmp_path, checkpoint):
    """Run a command that must fit nothing and change no file, and return its message."""
    monkeypatch.setattr(fitting, "_estimate", lambda *_: pytest.fail("The fit began."))
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    shutil.copy(checkpoint, "best.ckpt")
    write("a.csv")

    def contents():
        return {x: x.read_bytes() for x in tmp_path.rglob("*") if x.is_file()}

    def run(command):
        before = contents()
        _, err = zoo_cli(*command.split(), status=2)
        assert contents() == before
        return err

    return run


def write(name):
    synthetic.wide(60, "a").to_csv(name, index=False)


def link(name, target, is_hard=False):
    try:
        (os.link if is_hard else os.symlink)(target, name)
    except OSError:
        pytest.skip("This system allows no links")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("forecast.csv", f"{FORECAST} forecast.csv --run_dir r/.."),
        ("forecast.csv", f"{FORECAST} a.csv --future forecast.csv --run_dir ."),
        ("forecast.png", f"{FORECAST} forecast.png --jobs 1 --output b.csv --run_dir ."),
        ("b.csv", f"{FORECAST} ~/b.csv --output b.csv"),
        ("b.csv", f"{FORECAST} b.csv --output=~/b.csv"),
        ("b", "forecast a.csv --horizon 3 --model DLinear --model.init_from b --output b"),
        ("b.csv", "predict --ckpt_path best.ckpt --input ~/b.csv --output b.csv"),
        ("forecasts.csv", f"backtest {OWN} forecasts.csv --run_dir ."),
        ("scores.csv", f"backtest {OWN} scores.csv --run_dir ."),
        ("series.csv", f"backtest {OWN} series.csv --run_dir ."),
        ("trials.csv", f"tune {OWN} trials.csv --run_dir . --model Ridge --trials 1"),
        ("metrics.json", "test --ckpt_path best.ckpt --data.path metrics.json"),
        ("validation.json", "validate --ckpt_path best.ckpt --data.path validation.json"),
        ("b.html", "inspect ~/b.html --report b.html"),
    ],
)
def test_an_input_is_never_replaced(refused, name, command):
    if "--run_dir" in command:
        Path("best.ckpt").unlink()
    write(name)
    assert "is an input" in refused(command)


@pytest.mark.parametrize("is_hard", [False, True])
def test_a_link_hides_no_input(refused, is_hard):
    Path("r").mkdir()
    link("r/forecast.csv", Path("a.csv").absolute(), is_hard)
    assert "is an input" in refused(f"{FORECAST} a.csv --run_dir r")
    assert "is an input" in refused(f"{FORECAST} r --jobs 1 --output a.csv")
    link("m.onnx", "best.ckpt", is_hard)
    assert "is an input" in refused("export --ckpt_path best.ckpt --output m.onnx")


def test_a_config_and_a_public_set_are_inputs_too(refused, monkeypatch):
    Path("c.txt").write_text("levels: [50]")
    command = "predict --ckpt_path best.ckpt --input a.csv --config c.txt --output c.txt"
    assert "is an input" in refused(command)
    monkeypatch.setenv("ZOO_DATA_DIR", ".")
    write("ETTh1.csv")
    assert "is an input" in refused("predict --ckpt_path best.ckpt --data ETTh1 --output ETTh1.csv")


def test_the_folder_of_an_unfinished_run_may_hold_no_input(refused):
    Path(".b.csv.unfinished").mkdir()
    shutil.copy("best.ckpt", ".b.csv.unfinished")
    command = "predict --ckpt_path .b.csv.unfinished/best.ckpt --input a.csv --output b.csv"
    assert "holds one" in refused(f"{command} --jobs 1")


def test_a_study_replaces_neither_its_data_nor_its_page(refused):
    write("s-tests.csv")
    Path("s.yaml").write_text(STUDY % "s-tests.csv")
    assert "is an input" in refused("benchmark --config s.yaml --output .")
    Path("s.yaml").write_text(STUDY % "a.csv")
    Path("s.md").write_text("Mine\n<!-- study: s -->\n<!-- /study -->")
    assert "two results" in refused("benchmark --config s.yaml --output . --page s.md")
    assert "must hold the lines" in refused("benchmark --config s.yaml --page none.md")


@pytest.mark.parametrize(
    "options",
    [
        "--run_dir r --explain r/forecast.csv",
        "--simulate runs/a/version_0/forecast.csv",
        "--output b.csv --explain B.csv",
        "--output b --explain b/c.csv",
    ],
)
def test_two_results_never_share_a_name(refused, options):
    assert "result" in refused(f"{FORECAST} a.csv {options}")


@pytest.mark.parametrize("name", ["a.csv/b", "b" * 300, "b" * 300 + "/c"], ids=len)
@pytest.mark.parametrize(
    "command",
    [
        f"{FORECAST} a.csv --output %s.csv",
        f"{FORECAST} a.csv --jobs 1 --output b.csv --plot %s.png",
        "benchmark --config s.yaml --work_dir %s",
    ],
)
def test_a_name_that_cannot_be_written_is_refused_before_the_fit(refused, command, name):
    Path("s.yaml").write_text(STUDY % "a.csv")
    assert "Cannot " in refused(command % name)


def test_a_read_only_folder_is_refused_before_the_fit(refused, monkeypatch):
    def mkdir(path, *args, real=Path.mkdir, **kwargs):  # the root user may write anywhere
        if path.parent.name == "locked":
            raise PermissionError(errno.EACCES, "Permission denied")
        real(path, *args, **kwargs)

    Path("locked").mkdir()
    monkeypatch.setattr(Path, "mkdir", mkdir)
    assert "Permission denied" in refused(f"{FORECAST} a.csv --output locked/new/b.csv")
    assert "Permission denied" in refused("suite --model Naive --output locked/new/b.csv")


def test_the_longest_name_can_be_written(tmp_path):
    files.write_text(path := tmp_path / ("b" * (150 if os.name == "nt" else 255)), "text")
    assert path.read_text() == "text"


def test_a_report_from_python_replaces_no_input(refused):
    write("b.html")
    with pytest.raises(ZooError, match="is an input"):
        zoo.forecast("~/b.html", 3, "Naive", report="b.html")
    with pytest.raises(ZooError, match="is not a folder"):
        zoo.forecast("a.csv", 3, "Naive", report="a.csv/b.html")


def test_an_output_that_was_not_declared_still_replaces_no_input(tmp_path):
    (path := tmp_path / "a.csv").write_text("mine")
    with ledger():
        reads({"members": [{"init_from": path}]})
        with pytest.raises(ZooError, match="is an input"):
            files.write_text(path, "other")
    assert path.read_text() == "mine"


@pytest.mark.parametrize("has_faults", [False, True])
@pytest.mark.parametrize("tries", [2, 99])
def test_a_list_of_faults_that_excel_holds_is_tried_again(tmp_path, monkeypatch, has_faults, tries):
    from zoo.scale.running.output import Output
    from zoo.scale.running.progress import Progress, Receipt
    from zoo.scale.running.run import publish
    from zoo.scale.task import Fault

    progress = Progress(output := Output(tmp_path / "b.csv", "csv", False))
    faults = [Fault(*Fault._fields)] * has_faults
    progress.keep(0, b"forecast\n", Receipt(1, 1, faults, []))
    output.faults.write_text("earlier")
    refusals = iter(range(tries))

    def locked(real):
        def change(*paths, **options):
            if output.faults in paths and next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(*paths, **options)

        return change

    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, locked(getattr(Path, name)))
    if tries == 2:
        publish(progress, 1)
        assert (output.path.exists(), output.faults.exists()) == (True, has_faults)
    else:
        with pytest.raises(ZooError, match="close it there"):
            publish(progress, 1)
