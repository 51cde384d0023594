"""The commands, on real processes. Every one of them is started here, on 127.0.0.1."""

import json
import multiprocessing
import os
import signal
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
from distributed import Client
from many import assert_same, sales

import zoo
from zoo.reading import limits
from zoo.scale.running.output import Output
from zoo.scale.running.progress import Progress

TESTS = Path(__file__).parents[1]
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(TESTS), str(TESTS.parent)])}
FORECAST = ["forecast", "sales.parquet", "--horizon", "6"]
SMALL_ZOO = (
    "import sys; from zoo.scale import sampling, survey; from zoo.cli.main import main; "
    "sampling.MOST_SERIES, survey.PARTITION_ROWS = 12, 600; sys.exit(main())"
)
on_the_cluster = pytest.mark.xdist_group("dask")


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@contextmanager
def python(*args, **options):
    process = subprocess.Popen([sys.executable, *map(str, args)], env=ENVIRONMENT, **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


@pytest.fixture(autouse=True)
def _sales(zoo_cli):
    sales().to_parquet("sales.parquet")


@pytest.fixture(scope="module")
def expected():
    return zoo.forecast(sales(), 6, "Theta")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """(the address of a scheduler, its two workers)"""
    folder = tmp_path_factory.mktemp("cluster")
    file, quiet = folder / "scheduler.json", {"cwd": folder, "stderr": subprocess.DEVNULL}
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", file]
    worker = ["-m", "dask", "worker", *shared, "--no-nanny", "--nthreads", 1, "--preload", "many"]
    with (
        python("-m", "dask", "scheduler", "--port", 0, *shared, **quiet),
        python(*worker, **quiet) as one,
        python(*worker, **quiet) as other,
    ):
        text = wait_for(
            lambda: file.exists() and file.read_text().endswith("}") and file.read_text()
        )
        with Client(address := json.loads(text)["address"]) as client:
            client.wait_for_workers(2, 180)
        yield address, [one, other]


def gated(passing):
    """The options for a model that lets so many partitions pass, and then waits."""
    Path("gate").write_text(str(passing))
    return ["--model", "many.Gated", "--model.folder", Path.cwd()]


def waiting_pid():
    wait_for(Path("waiting").exists)
    return int(Path("waiting").read_text())


@pytest.mark.slow
@on_the_cluster
def test_forecast_and_predict_on_a_cluster(zoo_cli, cluster, expected):
    frame, on = sales(), ["--scheduler", cluster[0]]
    frame.loc[frame["unique_id"] == "s039", "y"] = None
    frame.to_parquet("sales.parquet")
    out, err = zoo_cli(*FORECAST, "--model", "Theta", *on, "--output", "all/", "--run_dir", "run")
    assert "Forecast 39 series.\nLeft out: 1." in out
    assert "3 of 3 partitions" in err
    assert "not in training" not in err
    assert_same(pd.read_parquet("all"), expected.query("unique_id != 's039'"), 1e-4)
    assert pd.read_csv("all.faults.csv")["unique_id"].tolist() == ["s039"]
    assert len(zoo.load("run/best.ckpt").scaler.ids) <= 12

    sales().to_parquet("sales.parquet")
    predict = ["predict", "--ckpt_path", "run/best.ckpt", *on]
    zoo_cli(*predict, "--output", "all/")
    assert_same(pd.read_parquet("all"), expected, 1e-4)
    zoo_cli(*predict, "--output", "sums.csv", "--sum_over", "horizon", "--plot", "some.png")
    sums = zoo.load("run/best.ckpt").forecast(sales(), sum_over="horizon")
    assert_same(pd.read_csv("sums.csv", parse_dates=["ds"]), sums, 1e-4)
    assert {x.name for x in Path().iterdir()} == {
        "all",
        "run",
        "sales.parquet",
        "some.png",
        "sums.csv",
    }


@pytest.mark.slow
@on_the_cluster
def test_empty_cells_of_a_csv_pass_through_the_clusters_shuffle(zoo_cli, cluster):
    frame = sales().reset_index(drop=True)
    frame.loc[100::50, "y"] = None
    frame.to_csv("gaps.csv", index=False)
    options = "--horizon 6 --model Naive --levels [] --output all.parquet --scheduler"
    out, _ = zoo_cli("forecast", "gaps.csv", *options.split(), cluster[0])
    assert "Left out" not in out
    assert_same(pd.read_parquet("all.parquet"), zoo.forecast(frame, 6, "Naive", levels=()), 1e-4)


@pytest.mark.slow
@on_the_cluster
def test_a_workers_refusal_is_one_message_with_flags(zoo_cli, cluster):
    text = sales(100, 40).to_csv(index=False).encode()
    Path("sales.csv").write_bytes(text + b"\xe9,2020-01-01,1\n")
    on = ["--scheduler", cluster[0], "--output", "out.csv"]
    _, err = zoo_cli("forecast", "sales.csv", "--horizon", 6, *on, status=2)
    assert err.endswith("or give the file's encoding in --data.encoding.\n")
    assert {x.name for x in Path().iterdir()} == {"sales.csv", "sales.parquet"}


@pytest.mark.slow
@on_the_cluster
def test_a_killed_workers_partition_is_done_again(zoo_cli, cluster, expected):
    address, workers = cluster
    by_pid = {worker.pid: worker for worker in workers}
    killer = threading.Thread(target=lambda: by_pid[waiting_pid()].kill())
    killer.start()
    zoo_cli(*FORECAST, *gated(1), "--scheduler", address, "--output", "out.parquet")
    killer.join()
    assert sum(worker.poll() is None for worker in workers) == 1
    assert_same(pd.read_parquet("out.parquet"), expected, 1e-4)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="signals a group of processes")
def test_a_local_run_is_private_and_goes_on_after_it_is_killed(zoo_cli, expected):
    command = [*FORECAST, *gated(2), "--jobs", 1, "--output", "out.parquet", "--run_dir", "run"]
    with python("-c", SMALL_ZOO, *command, start_new_session=True) as run:
        waiting_pid()
        wait_for(lambda: len(list(Path().glob(".out.*/kept/receipts/*.json"))) == 2)
        children = psutil.Process(run.pid).children(recursive=True)
        assert_lets_no_one_in([psutil.Process(run.pid), *children])
        assert "Another run is writing" in zoo_cli(*command, status=2)[1]
        run.send_signal(signal.SIGKILL)
    wait_for(lambda: not any(map(is_alive, children)))
    assert not Path("out.parquet").exists()

    environment = dict(os.environ)
    out, err = zoo_cli(*command)
    assert "2 of 3 partitions are done already" in err
    assert "was fitted" not in out
    assert len(list(Path().glob("passed-*"))) == 3
    assert_same(pd.read_parquet("out.parquet"), expected, 1e-4)
    assert not list(Path().glob(".*"))
    assert not multiprocessing.active_children()
    assert os.environ == environment


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def assert_lets_no_one_in(processes):
    """Each port is on loopback, and either wants this run's key or serves no page."""
    sockets = [x for process in processes for x in process.net_connections()]
    assert {address.ip for x in sockets for address in (x.laddr, x.raddr) if address} == {
        "127.0.0.1"
    }
    keyless = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    keyless.check_hostname, keyless.verify_mode = False, ssl.CERT_NONE
    kinds = []
    for address in (x.laddr for x in sockets if x.status == psutil.CONN_LISTEN):
        with socket.create_connection(address, 30) as plain:
            plain.sendall(b"GET /health HTTP/1.0\r\n\r\n")
            if (answer := first_bytes(plain)).startswith(b"HTTP"):
                kinds.append(answer.split()[1].decode())
                continue
        with keyless.wrap_socket(socket.create_connection(address, 30)) as secured:
            kinds.append("greeted" if first_bytes(secured) else "refused")
    assert sorted(kinds) == ["404"] * 2 + ["refused"] * 3  # a scheduler, a worker and its nanny


def first_bytes(connection):
    try:
        return connection.recv(100)
    except (ssl.SSLError, ConnectionError):
        return b""


def test_saved_work_is_dropped_if_the_command_or_the_input_differs():
    progress = Progress(Output.named("out.csv", []))

    def finds_the_model(command):
        with suppress(KeyboardInterrupt), progress.held(command, ["sales.parquet"]):
            was_there = progress.checkpoint.exists()
            progress.checkpoint.touch()
            raise KeyboardInterrupt
        return was_there

    assert [finds_the_model(x) for x in ("one", "one", "other")] == [False, True, False]
    sales(41).to_parquet("sales.parquet")
    assert not finds_the_model("other")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--jobs 0 --output a.csv", "--jobs must be a whole number above zero"),
        ("--jobs 1 --scheduler tcp://127.0.0.1:1 --output a.csv", "Give only one"),
        ("--scheduler ws://127.0.0.1:1 --output a.csv", "Give an address like"),
        ("--jobs 1", "name the forecast's file or folder in --output"),
        ("--jobs 1 --output a.xlsx", "End the name in .parquet or .csv"),
        ("--jobs 1 --output sales.parquet", "is an input"),
        ("--jobs 1 --output .", "holds one"),
        ("--jobs 1 --output mine/", "holds other files, such as best.ckpt"),
        ("--jobs 1 --output a.csv --run_dir mine", "already holds a run"),
        ("--jobs 1 --output a.csv --report a.html", "--report cannot be used with workers"),
        ("--jobs 1 --output a.csv --hierarchy [unique_id]", "needs all the series in one process"),
    ],
)
def test_refusals_come_before_any_worker(zoo_cli, options, message):
    Path("mine").mkdir()
    Path("mine/best.ckpt").touch()
    assert message in zoo_cli(*FORECAST, *options.split(), status=2)[1]
    assert {x.name for x in Path().rglob("*")} == {"sales.parquet", "mine", "best.ckpt"}


@pytest.mark.parametrize(("option", "path"), [("--run_dir", "out"), ("--plot", "out/p.png")])
def test_nothing_else_is_put_among_the_forecasts(zoo_cli, option, path):
    sales().to_parquet("in.parquet")
    options = f"--horizon 2 --jobs 1 --output out/ {option} {path}"
    assert f"{option} is inside" in zoo_cli("forecast", "in.parquet", *options.split(), status=2)[1]


def test_the_extra_is_named(zoo_cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[dask]" in zoo_cli(*FORECAST, "--jobs", 1, "--output", "a.csv", status=2)[1]


def test_what_is_too_large_for_one_process_is_sent_to_jobs(zoo_cli, monkeypatch):
    command = [*FORECAST, "--model", "Naive", "--output", "-"]
    assert "--jobs" in zoo_cli("forecast", Path.cwd(), "--horizon", 6, status=2)[1]
    monkeypatch.setattr(limits, "machine_memory", lambda: 100_000)
    assert "--jobs" in zoo_cli(*command)[1]
    monkeypatch.setattr(limits, "MOST_BYTES", 100)
    assert "--jobs" in zoo_cli(*command, status=2)[1]
    monkeypatch.setattr(Path, "read_bytes", lambda _: bytes(2**62))
    monkeypatch.setattr(limits, "MOST_BYTES", 2**30)
    assert "--jobs" in zoo_cli(*command, status=2)[1]
