"""The LightningCLI behind the commands that take a model, data and a trainer."""

import re
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import jsonargparse
import torch
import yaml
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI, LRSchedulerTypeTuple

from zoo.cli.adapting import adapt, inherited_options
from zoo.cli.main import COMMANDS
from zoo.cli.own_classes import give_block_arguments, import_blocks, take_block_arguments
from zoo.cli.parsing import Parser, split_flags, values_of
from zoo.core.checkpoint.reading import read
from zoo.core.checkpoint.stored_configs import read_config
from zoo.core.forecaster import Forecaster
from zoo.core.optimization import as_model_options
from zoo.data.module import ForecastData
from zoo.data.own import OwnData
from zoo.data.spec import DataSpec
from zoo.layers.own_blocks import BLOCK_OPTIONS
from zoo.support.arguments import defaults, plain
from zoo.support.bundled import find_config
from zoo.support.errors import ZooError
from zoo.support.ledger import reads
from zoo.support.messages import quiet_lightning, without_warnings
from zoo.support.registry import Kind, create, find
from zoo.training.trainer import DEFAULTS

KINDS: tuple[Kind, Kind] = ("model", "data")
BEST_CONFIG = "best.yaml"  # what `zoo tune` leaves
_UNSET = ("max_epochs", "num_sanity_val_steps")  # training must know whether the user gave these
_LARGEST_SEED = 2**32 - 1  # NumPy's
_NAMES_A_CLASS = (
    r"(-c|--config|--model|--data)(=|$|\.(class_path|help|members))"
    r"|--model\.((init_args\.)?[a-z_]*(attention|embedding|optimizer|schedule)\b)"
    r"|--(optimizer|lr_scheduler)"
    r"|--trainer\.(callbacks|logger|plugins|strategy|profiler)"
)
_CLASS_OPTIONS = (
    "A model's options, such as --model.d_model, are shown by --model.help NAME, and a data set's, "
    "such as --data.horizon, by --data.help NAME."
)

Data = TypeVar("Data", bound=ForecastData)


class ExperimentParser(Parser, LightningArgumentParser):
    """Lightning's parser, which also knows the options of the chosen model and data set."""

    chosen: dict[Kind, type]

    def known_options(self) -> list[str]:
        chosen = getattr(self, "chosen", {})
        own = [f"--{kind}.{name}" for kind, cls in chosen.items() for name in defaults(cls)]
        return [x for x in super().known_options() if not x.endswith(".help")] + own


class ExperimentCLI(LightningCLI):
    """Parse configs and flags, and build the data and then the model from its description.

    A command adds its own options in `add_arguments_to_parser`.

    Attributes:
        name: The first config's name, for the run directory.
        datamodule, model: Built from the config.
        trainer_options: The Trainer's arguments, with callbacks and loggers built.
    """

    model: Forecaster
    datamodule: ForecastData

    def __init__(self, command: str, args: list[str], implied: Sequence[str] = ()) -> None:
        # A user's own class may lie in the working directory. So may untrusted code, so import from
        # there only if the arguments name a class.
        if "" not in sys.path and any(re.match(_NAMES_A_CLASS, arg) for arg in args):
            sys.path.append("")
        self.args, self.block_arguments = take_block_arguments(
            _with_config_paths([*implied, *args])
        )
        self.config_paths = [Path(path) for path in values_of(self.args, "--config", "-c")]
        self.chosen = _chosen_classes(self.args)
        with quiet_lightning():
            super().__init__(
                Forecaster,
                ForecastData,
                save_config_callback=None,
                trainer_defaults={name: x for name, x in DEFAULTS.items() if name not in _UNSET},
                seed_everything_default=0,
                parser_kwargs={
                    "prog": f"zoo {command}",
                    "usage": f"zoo {command} [--config FILE] [options]",
                    "description": f"{COMMANDS[command]}. {_CLASS_OPTIONS}",
                },
                parser_class=ExperimentParser,
                subclass_mode_model=True,
                subclass_mode_data=True,
                run=False,
                auto_configure_optimizers=False,
                load_from_checkpoint_support=False,
            )

    @property
    def name(self) -> str:
        if not self.config_paths:
            return f"{type(self.model).__name__}_{type(self.datamodule).__name__}".lower()
        path = self.config_paths[0].resolve()
        if not path.parent.name.startswith("version_"):
            return path.stem
        name = path.parent.parent.name
        return f"{name.removesuffix('_tune')}_tuned" if path.name == BEST_CONFIG else name

    def add_core_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--patience",
            type=int,
            default=3,
            help="Stop after this many epochs with no better validation loss; 0 never stops.",
        )
        parser.add_argument(
            "--compile", type=bool, default=False, help="Train through torch.compile."
        )
        parser.add_argument(
            "--search",
            type=dict[str, Any] | None,
            help="The options that zoo tune varies, and their values. Other commands ignore it.",
        )
        parser.add_lightning_class_args(self.trainer_class, "trainer")
        parser.set_defaults({f"trainer.{name}": x for name, x in self.trainer_defaults.items()})
        parser.add_subclass_arguments(
            Forecaster, "model", fail_untyped=False, skip={"spec"}, instantiate=False
        )
        parser.add_optimizer_args((torch.optim.Optimizer,))
        parser.add_lr_scheduler_args(LRSchedulerTypeTuple)
        parser.add_subclass_arguments(ForecastData, "data", fail_untyped=False, instantiate=False)

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        assert isinstance(parser, ExperimentParser)
        parser.chosen = self.chosen
        self.config = self.parsed(parser)
        if not 0 <= (seed := self.config.seed_everything or 0) <= _LARGEST_SEED:
            raise ZooError(
                f"--seed_everything must be from 0 to {_LARGEST_SEED}, but it is {seed}."
            )

    def parsed(self, parser: LightningArgumentParser, **options: Any) -> jsonargparse.Namespace:
        """The arguments, with their configs read and migrated."""
        # jsonargparse 5, which is not allowed yet, will drop the options when the class changes.
        with (
            without_warnings(r"\s*Changing class_path", r"\s*By default only one"),
            patch.object(jsonargparse.Path, "read_text", _config_text),
        ):
            config = parser.parse_args(self.args, **options)
        give_block_arguments(config, self.block_arguments)
        torchs = as_model_options(*(plain(config.pop(x)) for x in ("optimizer", "lr_scheduler")))
        if torchs and config.get("model"):
            if not torchs.keys() <= defaults(cls := find("model", config.model.class_path)).keys():
                raise ZooError(
                    f"{cls.__name__} is fitted directly, with no optimiser or scheduler."
                )
            for name, value in torchs.items():
                config[f"model.init_args.{name}"] = value
        return config

    def instantiate_classes(self) -> None:
        if not all(self.config.get(kind) for kind in KINDS):
            raise ZooError(
                "Name a model and a data set: --config FILE, or --model NAME --data NAME. "
                "`zoo list` shows what there is."
            )
        reads(self.config.get("ckpt_path"), *map(self.recipe, KINDS))
        self.datamodule = create("data", self.recipe("data"))
        if isinstance(self.datamodule, OwnData):
            inherited = inherited_options(self.args, [_load(str(x)) for x in self.config_paths])
            self.datamodule = adapt(self._resumed(self.datamodule), self.config, inherited)
        self.datamodule = self._resumed(self.datamodule)
        self.model = create("model", self.recipe("model"), spec=self.datamodule.spec)
        self.trainer_options = self.parser.instantiate(self.config).trainer.as_dict()

    def _resumed(self, data: Data) -> Data:
        """The data, set to be read as it was for the run that goes on, if there is one."""
        if path := self.config.get("ckpt_path"):
            data.resume(DataSpec.from_dict(read(path)["hyper_parameters"]["spec"]))
        return data

    def recipe(self, kind: Kind) -> dict[str, Any]:
        """The parsed `model` or `data` section."""
        return self.config[kind].as_dict() if self.config.get(kind) else {}

    def config_text(self) -> str:
        """The whole config, from which the run can be made again in a directory of its own."""
        config = yaml.safe_load(self.parser.dump(self.config, skip_unset=False))
        for key in ("run_dir", "ckpt_path", "search"):
            config.pop(key, None)
        config["data"]["init_args"] = self.datamodule.arguments
        return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)


def _config_text(path: jsonargparse.Path) -> str:
    """jsonargparse would read every config, and each that one names, in the locale's encoding."""
    reads(path.absolute)
    return read_config(path.absolute)


def _with_config_paths(args: list[str]) -> list[str]:
    words = split_flags(args, "--config", "-c")
    return [
        str(find_config(word)) if flag in ("--config", "-c") and not word.startswith("{") else word
        for flag, word in zip(["", *words], words, strict=False)
    ]


def _chosen_classes(args: list[str]) -> dict[Kind, type]:
    """Import the classes that the arguments name, so that short names resolve and typos show."""
    chosen: dict[Kind, type] = {}
    flags = [f"--{kind}{suffix}" for kind in KINDS for suffix in ("", ".class_path", ".help")]
    blocks = [f"--model.{x}" for x in BLOCK_OPTIONS]
    words = split_flags(args, *flags, *blocks)
    for flag, word in pairwise(words):
        if flag in ("--config", "-c", "--model", *blocks) and not word.startswith("-"):
            import_blocks(flag, _load(word))
        config = (
            _load(word) if flag in ("--config", "-c", *flags) and not word.startswith("-") else None
        )
        for kind in KINDS:
            section = config if flag.split(".")[0] == f"--{kind}" else None
            if flag in ("--config", "-c") and isinstance(config, dict):
                if "models" in config:
                    raise ZooError(f"{word} is a study. Run it with zoo benchmark.")
                section = config.get(kind)
            name = section.get("class_path") if isinstance(section, dict) else section
            if isinstance(name, str) and not name.endswith((".yaml", ".yml")):
                if section is config and Path(word).is_file():
                    raise ZooError(
                        f"--{kind} takes a class. For your own file, use `--data OwnData` with "
                        "--data.path."
                    )
                chosen[kind] = find(kind, name)
    return chosen


def _load(word: str) -> Any:
    """An argument's value, or the contents of the file that it names."""
    try:
        is_file = len(word) < 1000 and Path(word).is_file()
        return yaml.safe_load(read_config(word) if is_file else word)
    except (yaml.YAMLError, OSError) as error:
        raise ZooError(f"{word} is not valid YAML: {' '.join(str(error).split())}") from error
