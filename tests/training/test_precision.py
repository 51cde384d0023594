import pytest
import synthetic
import torch
from tiny import Tiny

from zoo.models import Informer
from zoo.training import fit, precision
from zoo.training.precision import Device, choose_precision, fp16_fault

CPU, GTX, RTX = Device("cpu"), Device("cuda", "GTX 1660"), Device("cuda", "RTX 3060", True)


@pytest.mark.parametrize(
    ("requested", "device", "fault", "expected", "said"),
    [
        (None, CPU, None, "32-true", None),
        (None, RTX, "is slower", "bf16-mixed", "bf16"),
        (None, GTX, None, "16-mixed", "loss scaling"),
        (None, GTX, "is slower", "32-true", "GTX 1660, fp16 is slower"),
        ("16-mixed", GTX, "is slower", "16-mixed", None),
        ("32-true", RTX, None, "32-true", None),
        ("bf16-mixed", CPU, None, "bf16-mixed", None),
        ("16-mixed", CPU, None, "32-true", "needs a GPU"),
        (16, CPU, None, "32-true", "needs a GPU"),
    ],
)
def test_the_policy(requested, device, fault, expected, said):
    choice = choose_precision(requested, device, lambda: fault)
    assert choice.precision == expected
    assert said in choice.reason if said else choice.reason is None


class Faulty(Tiny):
    factor = 1.0

    def forward(self, batch):
        forecast = super().forward(batch)
        return forecast * self.factor if forecast.dtype == torch.float16 else forecast


@pytest.mark.parametrize(
    ("factor", "slowdown", "fault"),
    [(1, 1, None), (torch.nan, 1, "not finite"), (1.5, 1, "wrong values"), (1, 2, "2.0 times")],
)
def test_the_start_up_check_finds_each_fault_and_leaves_no_trace(
    monkeypatch, factor, slowdown, fault
):
    monkeypatch.setattr(precision, "_seconds", lambda run, half: slowdown if half else 1)
    data = synthetic.data()
    model, state = Faulty(data.spec), torch.get_rng_state()
    model.factor = factor
    found = fp16_fault(model, data.windows("train")[:4], torch.device("cpu"))
    assert fault in found if fault else found is None
    assert torch.equal(state, torch.get_rng_state())
    assert all(weight.grad is None for weight in model.parameters())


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
