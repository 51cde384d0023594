"""Gradient-boosted trees on lag features, grown by LightGBM (Ke et al., 2017)."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.regression.lag_features import LagForecaster
from zoo.support.errors import ZooError, require_positive
from zoo.support.extras import require

_MOST_ROWS = 200_000
_DEEPEST = 12
_TREES_AT_ONCE = 8


class LightGBM(LagForecaster):
    """Gradient-boosted trees on lag features, shared by all series, targets and steps.

    The trees are kept as tensors, so only fitting needs the 'lightgbm' extra.

    Args:
        spec: The data's description.
        trees: The most trees; the validation windows may stop the boosting earlier.
        depth: Splits on the way to a leaf.
        shrinkage: The share of each tree's correction that is applied.
    """

    feature: Tensor
    """[trees, nodes]: node `i` has the children `2i + 1`, up to its threshold, and `2i + 2`."""
    threshold: Tensor
    leaf: Tensor
    """[trees, nodes + 1]"""
    rounds: Tensor

    def __init__(
        self,
        spec: DataSpec,
        trees: int = 80,
        depth: int = 5,
        shrinkage: float = 0.1,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_positive("model", trees=trees, depth=depth, shrinkage=shrinkage)
        if depth > _DEEPEST:
            raise ZooError(f"--model.depth can be {_DEEPEST} at most, but it is {depth}.")
        self.trees, self.depth, self.shrinkage = trees, depth, shrinkage
        self.register_buffer("rounds", torch.tensor(trees))
        self.store_trees([])

    def estimate(self, train: Windows, val: Windows | None) -> None:
        lightgbm = require("lightgbm", "lightgbm")
        self.measure_profiles(train)
        rows, target = self._table(train, _MOST_ROWS)
        options = {
            "max_depth": self.depth,
            "num_leaves": 2**self.depth,
            "learning_rate": self.shrinkage,
            "min_data_in_leaf": min(max(len(rows) // 50, 2), 200),
            "max_bin": 63,
            "use_missing": False,
            "deterministic": True,
            "force_col_wise": True,
            "num_threads": torch.get_num_threads(),
            "verbosity": -1,
        }
        cases = lightgbm.Dataset(rows, target)
        if val is None:
            booster = lightgbm.train(options, cases, int(self.rounds))
        else:
            held_out = [cases.create_valid(*self._table(val, _MOST_ROWS // 2))]
            stop = [lightgbm.early_stopping(20, verbose=False)]
            booster = lightgbm.train(options, cases, self.trees, held_out, callbacks=stop)
            self.rounds.fill_(booster.best_iteration or self.trees)
        self.store_trees([tree["tree_structure"] for tree in booster.dump_model()["tree_info"]])

    def store_trees(self, trees: list[dict[str, Any]]) -> None:
        """Lay out LightGBM's nested trees as full ones. An early leaf sends every row left."""
        nodes = 2**self.depth - 1
        feature = np.zeros((len(trees), nodes), np.int64)
        threshold, leaf = np.full((len(trees), nodes), np.inf), np.zeros((len(trees), nodes + 1))
        pending = [(number, 0, tree) for number, tree in enumerate(trees)]
        while pending:
            tree, i, node = pending.pop()
            if i >= nodes:
                leaf[tree, i - nodes] = node["leaf_value"]
            elif "leaf_value" in node:
                pending.append((tree, 2 * i + 1, node))
            else:
                feature[tree, i], threshold[tree, i] = node["split_feature"], node["threshold"]
                pending.append((tree, 2 * i + 1, node["left_child"]))
                pending.append((tree, 2 * i + 2, node["right_child"]))
        self.register_buffer("feature", torch.from_numpy(feature))
        self.register_buffer("threshold", _rounded_down(torch.from_numpy(threshold)))
        self.register_buffer("leaf", torch.from_numpy(leaf).float())

    def forward(self, batch: Batch) -> Tensor:
        features, anchor = self.features(batch)
        rows = _with_step_and_target(features).flatten(0, 2).T.contiguous()
        nodes = self.feature.shape[1]
        total = torch.zeros_like(rows[0])
        for first in range(0, len(self.leaf), _TREES_AT_ONCE):
            feature, threshold, leaf = (
                x[first : first + _TREES_AT_ONCE] for x in (self.feature, self.threshold, self.leaf)
            )
            node = 1 + (rows[feature[:, 0]] > threshold[:, :1])
            for _ in range(self.depth - 1):
                right = rows.gather(0, feature.gather(1, node)) > threshold.gather(1, node)
                node = node.mul_(2).add_(1).add_(right)
            total = total + leaf.gather(1, node - nodes).sum(0)
        return anchor + total.view_as(features[..., 0])

    def _table(self, windows: Windows, most: int) -> tuple[np.ndarray, np.ndarray]:
        """About `most` rows. Those of one window are much alike, so they come from many."""
        spread, generator = 16, torch.Generator().manual_seed(0)
        available = len(windows) * self.spec.horizon * self.spec.n_targets
        share, rows, targets = most / max(min(available, spread * most), 1), [], []
        for features, target, mask in self.cases(windows, spread * most):
            kept = mask & (torch.rand(mask.shape, generator=generator) < share)
            rows.append(_with_step_and_target(features)[kept])
            targets.append(target[kept])
        return torch.cat(rows).numpy(), torch.cat(targets).numpy()


def _with_step_and_target(features: Tensor) -> Tensor:
    """[batch, horizon, targets, features] with two more: the step, and the target's number."""
    zero = torch.zeros_like(features[..., :1])
    step, target = (torch.arange(n, device=zero.device) for n in features.shape[1:3])
    return torch.cat([features, zero + step[:, None, None], zero + target[:, None]], dim=-1)


def _rounded_down(threshold: Tensor) -> Tensor:
    """In float32, such that every float32 value stays on its side."""
    nearest = threshold.float()
    return torch.where(nearest > threshold, nearest.nextafter(torch.tensor(-torch.inf)), nearest)
