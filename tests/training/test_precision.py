import pytest
import synthetic
import torch
from lightning import Trainer
from lightning.pytorch.plugins import MixedPrecision
from tiny import Tiny

from zoo.models import Informer
from zoo.training import fit, precision
from zoo.training.devices import Device
from zoo.training.precision import choose_precision, fp16_fault, slowdown

CPU, GTX, RTX = Device("cpu"), Device("cuda", "GTX 1660"), Device("cuda", "RTX 3060", True)


@pytest.mark.parametrize(
    ("requested", "device", "fault", "earlier", "expected", "said"),
    [
        (None, CPU, None, None, "32-true", None),
        (None, RTX, "fails", None, "bf16-mixed", None),
        (None, GTX, None, None, "16-mixed", None),
        (None, GTX, "fails", None, "32-true", "GTX 1660, fp16 fails"),
        ("16-mixed", GTX, "fails", None, "16-mixed", None),
        ("32-true", RTX, None, "bf16-mixed", "32-true", None),
        ("bf16-mixed", CPU, None, None, "bf16-mixed", None),
        ("16-mixed", CPU, None, None, "32-true", "needs a GPU"),
        (16, CPU, None, None, "32-true", "needs a GPU"),
        (None, RTX, None, "16-mixed", "16-mixed", None),
        (None, GTX, None, "bf16-mixed", "16-mixed", None),
        (None, CPU, None, "16-mixed", "32-true", None),
        (None, CPU, None, "64-true", "64-true", None),
    ],
)
def test_the_policy(requested, device, fault, earlier, expected, said):
    choice = choose_precision(requested, device, lambda: fault, earlier)
    assert choice.precision == expected
    assert said in choice.note if said else choice.note is None


class Faulty(Tiny):
    factor = 1.0

    def forward(self, batch):
        forecast = super().forward(batch)
        return forecast * self.factor if forecast.dtype == torch.float16 else forecast


@pytest.mark.parametrize(
    ("factor", "fault"), [(1, None), (torch.nan, "not finite"), (1.5, "wrong values")]
)
def test_the_start_up_check_finds_each_fault_and_leaves_no_trace(factor, fault):
    data = synthetic.data()
    model, state = Faulty(data.spec), torch.get_rng_state()
    model.factor = factor
    found = fp16_fault(model, data.windows("train")[:4], torch.device("cpu"))
    assert fault in found if fault else found is None
    assert torch.equal(state, torch.get_rng_state())
    assert all(weight.grad is None for weight in model.parameters())


def test_the_slowdown_is_mixed_over_float32(monkeypatch):
    clock = [0]

    class Slow(Tiny):
        def forward(self, batch):
            forecast = super().forward(batch)
            clock[0] += 3 if forecast.dtype == torch.float16 else 2
            return forecast

    monkeypatch.setattr(precision.time, "perf_counter", lambda: clock[0])
    data = synthetic.data()
    window, cpu = data.windows("train")[:4], torch.device("cpu")
    assert slowdown(Slow(data.spec), window, cpu, torch.float16) == 1.5


@pytest.mark.parametrize(
    ("requested", "used"),
    [("16-mixed", "32-true"), ("bf16-mixed", "bf16-mixed"), ("64-true", "64-true")],
)
def test_training_on_a_cpu(tmp_path, requested, used):
    data = synthetic.data()
    model = Tiny(data.spec, learning_rate=0.05)
    assert (
        fit(model, data, tmp_path, max_epochs=2, precision=requested, accelerator="cpu").val["mse"]
        < 0.3
    )
    assert model.trainer.precision == used


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.parametrize("requested", [None, "16-mixed", "32-true"])
def test_training_on_a_gpu(requested):
    data = synthetic.data()
    model = Informer(data.spec, learning_rate=3e-3)
    assert fit(model, data, max_epochs=10, precision=requested, accelerator="gpu").val["mse"] < 0.5


@pytest.mark.filterwarnings("ignore")
def test_sgd_survives_a_first_step_that_the_loss_scaler_skips():
    data = synthetic.data()
    model = Tiny(data.spec, optimizer="sgd")
    scaler = torch.amp.GradScaler("cpu", init_scale=2.0**30, backoff_factor=2.0**-24)
    plugin = MixedPrecision("16-mixed", "cpu", scaler)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    # In this mode torch fills uninitialised memory with NaN.
    trainer = Trainer(accelerator="cpu", max_steps=3, plugins=plugin, deterministic=True, **quiet)
    try:
        trainer.fit(model, data)
    finally:
        torch.use_deterministic_algorithms(False)
    assert scaler.get_scale() == 2.0**6  # one step was skipped
    assert all(weight.isfinite().all() for weight in model.parameters())
