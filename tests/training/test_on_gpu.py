"""torch's meta device, which has shapes and no values, stands in for a GPU."""

import pytest
import synthetic
import torch
from tiny import Tiny
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from zoo.data.windowing.panel import Panel
from zoo.models import Convformer, Informer
from zoo.training import fit
from zoo.training.callbacks import on_gpu

GPU = torch.device("meta")


class HostTensors(TorchDispatchMode):
    """Lists the operations that are given a tensor from the host. Reading one back fails."""

    def __init__(self):
        super().__init__()
        self.seen = []

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        if any(torch.is_tensor(x) and x.is_cpu and x.ndim for x in tree_leaves(args)):
            self.seen.append(operation)
        return operation(*args, **kwargs or {})


@pytest.mark.parametrize(("cls", "free"), [(Informer, 1e9), (Convformer, 1e9), (Tiny, 1e4)])
def test_a_step_takes_nothing_from_the_host_when_the_series_fit(monkeypatch, cls, free):
    monkeypatch.setattr(on_gpu, "_free_bytes", lambda _: free)
    data = synthetic.data(synthetic.long(), difference=1)
    model, loader = cls(data.spec).to(GPU), data.train_dataloader()
    on_gpu.SeriesOnGpu().place(loader, GPU)
    batches = iter(loader)
    next(batches)  # an epoch's order is copied once
    with HostTensors() as host:
        model.training_step(model.place(next(batches)), 0)
    assert bool(host.seen) == (free == 1e4), host.seen


def test_a_fit_cuts_every_batch_from_one_copy_and_then_frees_it(monkeypatch):
    def run():
        torch.manual_seed(0)
        data = synthetic.data()
        return fit(Tiny(data.spec), data, max_epochs=2, accelerator="cpu")

    plain, cut, panels = run(), Panel.cut, []
    monkeypatch.setattr(on_gpu, "_free_bytes", lambda _: 1e9)
    monkeypatch.setattr(Panel, "cut", lambda self, *x: panels.append(self) or cut(self, *x))
    fitted = run()
    trainer = fitted.model.trainer
    steps = 2 * (len(trainer.train_dataloader) + len(trainer.val_dataloaders))
    assert panels[-steps:] == [panels[-1]] * steps
    assert panels[-1] is not trainer.train_dataloader.windows.panel
    assert trainer.train_dataloader.placed is None
    assert fitted.val == plain.val
