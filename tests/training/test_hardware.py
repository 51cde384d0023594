"""GPUs are described or mocked here; test_precision.py has the test for a real GPU."""

import logging
import os
import re
import subprocess
import sys
from functools import partial

import pytest
import synthetic
import torch
from lightning.pytorch.callbacks import LambdaCallback
from tiny import Tiny

import zoo
from zoo import ZooError
from zoo.analysis import backtest
from zoo.models import Ensemble, Informer, SeasonalNaive
from zoo.training import cpu, devices, fit, hardware
from zoo.training.devices import Device
from zoo.training.trainer import _trainer

SHORT = {"max_epochs": 1, "limit_train_batches": 2}


def start(cls=Tiny, **arguments):
    data = synthetic.data()
    return cls(data.spec, **arguments), data


@pytest.fixture
def said(caplog):
    """The lines so far that hold a word."""
    caplog.set_level(logging.INFO, "zoo")
    return lambda word: [line for line in caplog.messages if word in line]


@pytest.fixture
def gtx(monkeypatch):
    """A CPU that is described as a GTX 1660. Holds each Trainer's precision, and the trials."""
    state = {"used": [], "faults": [], "ratio": 1.0}

    def build(**settings):
        if "precision" not in settings:
            return _trainer(**settings | {"accelerator": "cpu"})
        state["used"].append(settings["precision"])
        trainer = _trainer(**settings | {"accelerator": "cpu", "precision": "32-true"})
        trainer.precision_plugin.precision = settings["precision"]
        return trainer

    monkeypatch.setattr(Device, "describe", lambda _: Device("cuda", "the GTX 1660"))
    monkeypatch.setattr("zoo.training.trainer._trainer", build)
    monkeypatch.setattr(hardware, "fp16_fault", lambda *_: (state["faults"] or [None]).pop(0))
    monkeypatch.setattr(hardware, "slowdown", lambda *_: state["ratio"])
    return state


@pytest.fixture
def nvidia_smi(monkeypatch):
    """What the driver's program says of the GPU."""
    gpu = {"name": "NVIDIA GeForce GTX 1660", "driver_version": "552.22", "compute_cap": "7.5"}

    def run(query, **_):
        if (value := gpu[query[1].removeprefix("--query-gpu=")]) is None:
            raise subprocess.CalledProcessError(2, query)
        return subprocess.CompletedProcess(query, 0, f"{value}\r\n".encode())

    monkeypatch.setattr(devices.shutil, "which", {"nvidia-smi": sys.executable}.get)
    monkeypatch.setattr(devices, "_query_gpu", devices._query_gpu.__wrapped__)
    monkeypatch.setattr(devices.subprocess, "run", run)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    return gpu


def test_a_fit_on_a_cpu_names_it_once(said):
    fit(*start(), accelerator="cpu", **SHORT)
    fit(*start(SeasonalNaive))
    network, direct = said("the CPU")
    assert network.startswith("Running on the CPU in float32, with ")
    assert direct == "Fitted SeasonalNaive on the CPU."


@pytest.mark.parametrize(("ratio", "notes"), [(0.7, 0), (1.8, 1)])
def test_mixed_precision_stays_on_and_a_note_says_if_it_is_slower(gtx, said, ratio, notes):
    gtx["ratio"] = ratio
    fit(*start(), **SHORT)
    assert gtx["used"] == ["16-mixed"]
    assert said("1660") == ["Running on the GTX 1660 in fp16 mixed precision."]
    assert len(said("1.8 times as long")) == len(said("`precision='32-true'`")) == notes


@pytest.mark.parametrize(
    ("faults", "kept"), [([None, "fails"], "16-mixed"), (["fails"], "32-true")]
)
def test_a_resumed_run_and_the_folds_keep_the_first_choice(gtx, said, tmp_path, faults, kept):
    gtx["faults"] = list(faults)
    backtest("DLinear", synthetic.data(), folds=2, **SHORT)
    assert len(said("Running on")) == 1
    assert len(said("fp16 fails")) == (kept == "32-true")
    gtx["faults"] = list(faults)
    fit(*start(), tmp_path, logger=False, **SHORT)
    fit(*start(), tmp_path, logger=False, ckpt_path=tmp_path / "last.ckpt", max_epochs=2)
    assert gtx["used"] == [kept] * 6


def test_a_checkpoint_records_the_precision_that_a_resumed_run_was_given(tmp_path):
    last = tmp_path / "last.ckpt"
    fit(*start(), tmp_path, logger=False, precision="bf16-mixed", accelerator="cpu", **SHORT)
    fit(*start(), tmp_path, logger=False, precision="32-true", ckpt_path=last, max_epochs=2)
    assert zoo.load(last).trained_precision == "32-true"


@pytest.mark.parametrize(
    ("native", "width", "options", "notes"),
    [
        (True, 1500, {}, 1),
        (False, 1500, {}, 0),
        (True, 8, {}, 0),
        (True, 1500, {"precision": 32}, 0),
    ],
)
def test_a_large_network_on_a_cpu_with_bf16_gets_a_note(
    monkeypatch, said, native, width, options, notes
):
    monkeypatch.setattr(hardware, "has_native_bf16", lambda: native)
    model, data = start()
    model.spare = torch.nn.Linear(width, width)
    fit(model, data, accelerator="cpu", **SHORT, **options)
    assert len(said("bf16-mixed")) == notes


def test_an_ensemble_names_its_members_gpu_in_its_one_line(gtx, said):
    members = [{"class_path": name, "max_epochs": 1} for name in ("DLinear", "NLinear")]
    fit(*start(Ensemble, members=members))
    [line] = said("1660")
    assert line.endswith("and its networks on the GTX 1660 in fp16 mixed precision.")


def test_a_gpu_that_torch_was_not_built_for_is_named(nvidia_smi, said, monkeypatch):
    monkeypatch.setattr(torch.version, "cuda", None)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    fit(*start(), accelerator="cpu", **SHORT)
    assert not said("idle")
    with pytest.raises(ZooError, match=r"GTX 1660 is not used.*--index-url \S+/cu126"):
        fit(*start(), accelerator="gpu")
    if not torch.backends.mps.is_available():
        fit(*start(), **SHORT)
        assert len(said("GTX 1660 is not used")) == 1


@pytest.mark.parametrize(
    ("driver", "capability", "advice"),
    [
        ("580.65.06", "7.5", "it, run .*/cu130"),
        ("552.22", "7.5", "it, run .*/cu126"),
        ("581.15", "6.1", "it, run .*/cu126"),
        ("572.16", "12.0", "driver to 580 or later, then .*/cu130"),
        ("470.82", None, "driver to 525 or later, then .*/cu126"),
    ],
)
def test_the_advised_build_suits_the_gpu_and_its_driver(
    nvidia_smi, monkeypatch, driver, capability, advice
):
    monkeypatch.setattr(torch.version, "cuda", None)
    nvidia_smi.update(driver_version=driver, compute_cap=capability)
    assert re.search(advice, devices.unused_gpu_note())


def test_a_driver_that_is_too_old_gives_one_message(nvidia_smi, said, monkeypatch):
    def init():
        raise RuntimeError("The NVIDIA driver on your system is too old (found 12040). Please...")

    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(torch.cuda, "init", init)
    monkeypatch.setattr(
        torch.cuda, "device_count", lambda: int(os.environ["CUDA_VISIBLE_DEVICES"] != "-1")
    )
    with pytest.raises(ZooError, match=r"too old.*552\.22.*driver 580.*cu126") as refusal:
        fit(*start(), accelerator="gpu")
    assert fit(*start(), **SHORT).val
    assert said("driver") == [str(refusal.value)]


def test_running_out_of_memory_names_the_batch_size():
    def overflow(*_):
        raise torch.OutOfMemoryError

    with pytest.raises(ZooError, match=r"too little memory.*`batch_size`"):
        fit(*start(), callbacks=[LambdaCallback(on_train_batch_start=overflow)])


@pytest.mark.parametrize(
    ("d_model", "variable", "torchs_own", "expected"),
    [(8, None, 2, 1), (256, None, 2, 2), (8, "OMP_NUM_THREADS", 2, 2), (8, None, 4, 2)],
)
def test_a_small_network_gets_one_thread_unless_the_user_chose(
    monkeypatch, request, d_model, variable, torchs_own, expected
):
    for name in ("OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    if variable:
        monkeypatch.setenv(variable, "2")
    monkeypatch.setattr(cpu, "_DEFAULT_THREADS", torchs_own)
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(2)
    model, data = start(Informer, d_model=d_model)
    window, random = data.windows("train")[:32], torch.get_rng_state()
    with hardware.training_hardware(model, window, {"accelerator": "cpu"}, resumed=False):
        assert torch.get_num_threads() == expected
    assert torch.get_num_threads() == 2
    assert torch.equal(random, torch.get_rng_state())
