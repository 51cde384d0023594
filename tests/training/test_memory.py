"""A lack of memory is not taken for a fault of the checkpoint."""

import pytest
import synthetic
import torch

import zoo
from zoo.core.checkpoint.writing import save
from zoo.models import NLinear


@pytest.mark.parametrize(("owner", "step"), [(torch, "load"), (NLinear, "load_state_dict")])
def test_a_checkpoint_too_large_for_memory_says_so(tmp_path, monkeypatch, owner, step):
    data = synthetic.data()
    (model := NLinear(data.spec)).attach(data)
    save(model, tmp_path / "best.ckpt")
    monkeypatch.setattr(owner, step, lambda *_, **__: torch.empty(1 << 58))
    with pytest.raises(zoo.ZooError, match="too little memory"):
        zoo.load(tmp_path / "best.ckpt")
