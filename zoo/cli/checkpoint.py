"""The LightningCLI of the commands that start from a checkpoint."""

from pathlib import Path
from typing import Any

import yaml
from lightning.pytorch.cli import LightningArgumentParser

from zoo.cli.experiment import KINDS, ExperimentCLI
from zoo.cli.parsing import add_levels, levels_of, values_of
from zoo.core.checkpoint.reading import read
from zoo.core.loading import load
from zoo.data.module import ForecastData
from zoo.support.errors import ZooError
from zoo.support.ledger import reads
from zoo.support.registry import class_name, create, find, named_classes_only, recipe_of
from zoo.training.resuming import require_same

# The data options that shaped the model, and so cannot change. The data checks the two lengths.
_LEARNT = (
    "targets",
    "past_covariates",
    "future_covariates",
    "static",
    "categorical",
    "calendar",
    "transform",
    "seasonal_difference",
    "difference",
    "holidays",
)


class CheckpointCLI(ExperimentCLI):
    """Load the model from a checkpoint. `--data.*` options override its saved data options.

    Only class names that were checked reach the parser, which would import whatever it is told.
    """

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--ckpt_path", type=str | None, help="The checkpoint; it needs no config."
        )
        add_levels(parser)

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        paths = values_of(self.args, "--ckpt_path")
        if not paths:
            super().parse_arguments(parser, args)  # --help and --print_config end here
            raise ZooError("Name a checkpoint with --ckpt_path; `zoo fit` prints where it is.")
        self.path = Path(paths[-1])
        self.model = load(self.path)
        self.chosen.setdefault("model", type(self.model))
        self.saved_data = self.model.data_recipe or {}
        if "data" not in self.chosen and self.saved_data:
            with named_classes_only():
                self.chosen["data"] = find("data", self.saved_data["class_path"])
        prints = "--print_config" in self.args
        named = [
            f"--{kind}={class_name(self.chosen[kind])}" for kind in KINDS if kind in self.chosen
        ]
        self.args = [*named, *(arg for arg in self.args if arg != "--print_config")]
        super().parse_arguments(parser, args)
        self.given = self.parsed(parser, defaults=False).as_dict()
        if prints:
            sections = {
                "model": recipe_of(type(self.model), self.model.hparams),
                "data": self.data_recipe(),
            }
            print(
                yaml.safe_dump(yaml.safe_load(parser.dump(self.config)) | sections, sort_keys=False)
            )
            raise SystemExit(0)

    def instantiate_classes(self) -> None:
        own, named = class_name(type(self.model)), class_name(self.chosen["model"])
        if named != own and named != read(self.path)["zoo"].get("fitted_as"):
            require_same("model", {"class": own}, {"class": named})
        require_same("model", dict(self.model.hparams), self.given_options("model"))
        if class_name(self.chosen.get("data", type(None))) == self.saved_data.get("class_path"):
            saved = self.saved_data["init_args"]
            require_same(
                "data", {x: saved[x] for x in _LEARNT if x in saved}, self.given_options("data")
            )
        reads(self.path, dict(self.model.hparams), self.saved_data, self.given_options("data"))
        self.levels = levels_of(self.config)
        self.trainer_options = self.parser.instantiate(self.config).trainer.as_dict()

    def given_options(self, kind: str) -> dict[str, Any]:
        """The `--model.*` or `--data.*` options on the command line or in its configs."""
        return self.given.get(kind, {}).get("init_args", {})

    def data_recipe(self) -> dict[str, Any]:
        """The data that the model was trained on, or what the user put in its place."""
        if "data" not in self.chosen:
            raise ZooError("The checkpoint does not say what its data was. Name it with --data.")
        same = class_name(self.chosen["data"]) == self.saved_data.get("class_path")
        saved = self.saved_data["init_args"] if same else {"horizon": self.model.spec.horizon}
        return recipe_of(self.chosen["data"], saved | self.given_options("data"))

    def data(self) -> ForecastData:
        """`data_recipe`, built."""
        return create("data", self.data_recipe())
