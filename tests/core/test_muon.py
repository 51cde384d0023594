import copy

import torch
from torch import nn

from zoo.core.muon import Muon, orthogonalize


def test_orthogonalizing_keeps_the_singular_vectors_and_evens_out_the_values():
    uneven = torch.randn(6, 20) * torch.logspace(0, -1.5, 6)[:, None]
    for matrix in (uneven, uneven.T * 1e-4):
        left, _, right = torch.linalg.svd(matrix, full_matrices=False)
        values = left.T @ orthogonalize(matrix) @ right.T
        torch.testing.assert_close(values, values.diag().diag(), atol=1e-3, rtol=0)
        assert ((values.diag() > 0.6) & (values.diag() < 1.25)).all()


def test_steps_are_those_of_torchs_muon_and_adamw_across_a_reload():
    ours, x = nn.Linear(12, 5), torch.randn(4, 30, 12)
    theirs, start = copy.deepcopy(ours), ours.weight.detach().clone()
    options = {"lr": 0.1, "weight_decay": 0.2}
    references = [
        torch.optim.Muon([theirs.weight], adjust_lr_fn="match_rms_adamw", **options),
        torch.optim.AdamW([theirs.bias], **options),
    ]
    state = None
    for batch in x:
        optimizer = Muon(ours.parameters(), **options)
        if state:
            optimizer.load_state_dict(state)
        for model, optimizers in ((ours, [optimizer]), (theirs, references)):
            model.zero_grad()
            (model(batch) - 1).square().mean().backward()
            for each in optimizers:
                each.step()
        state = optimizer.state_dict()
    assert (ours.weight - theirs.weight).norm() < 0.05 * (theirs.weight - start).norm()  # bfloat16
    torch.testing.assert_close(ours.bias, theirs.bias, atol=1e-3, rtol=0)
