"""`zoo fit`"""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from lightning.pytorch.cli import LightningArgumentParser

from zoo.cli.experiment import ExperimentCLI
from zoo.cli.resuming import config_of_resumed_run
from zoo.layers.own_blocks import blocks_in
from zoo.support.files import write_text
from zoo.support.ledger import updates
from zoo.support.registry import class_name
from zoo.support.shell import quote
from zoo.training.directory import BEST, CONFIG, LAST, is_first_process, new_run
from zoo.training.fitting import fit
from zoo.training.loop import Fitted
from zoo.training.resuming import prepare_resume

_RAW = (
    "These scores are from before any transform is undone and any bound, such as 0, is applied. "
    "`zoo validate` scores the final forecast."
)


class FitCLI(ExperimentCLI):
    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--run_dir",
            type=str | None,
            help="Where the run goes. The default is runs/<config name>/version_<n>.",
        )
        parser.add_argument(
            "--ckpt_path",
            type=str | None,
            help="A run's last.ckpt, to resume training from.",
        )


def run(args: list[str]) -> None:
    cli = FitCLI("fit", args, implied=config_of_resumed_run(args))
    config = cli.config
    if config.ckpt_path:  # before config.yaml is touched
        prepare_resume(cli.model, Path(config.ckpt_path), None)
    with _directory(cli) as folder:
        if is_first_process():
            write_text(folder / CONFIG, cli.config_text())
        options = {name: config[name] for name in ("patience", "compile", "ckpt_path")}
        fitted = fit(cli.model, cli.datamodule, folder, **options, **cli.trainer_options)
    if is_first_process():
        print(_summary(fitted, folder))


def _directory(cli: FitCLI) -> AbstractContextManager[Path]:
    run_dir, resumed = cli.config.run_dir, Path(cli.config.ckpt_path or "")
    if not is_first_process():
        return nullcontext(Path(run_dir or "runs", "unused"))
    if (
        resumed.name == LAST
        and Path(run_dir or resumed.parent).resolve() == resumed.parent.resolve()
    ):
        updates(*(resumed.with_name(name) for name in (CONFIG, BEST, LAST)))
        return nullcontext(resumed.parent)
    root = cli.config.trainer.default_root_dir
    return new_run(run_dir, cli.name, root or "runs")


def _summary(fitted: Fitted, folder: Path) -> str:
    best, lines = quote(folder / BEST), []
    if not (folder / BEST).exists():
        return "The trial run finished; it keeps no checkpoint."
    if fitted.val:
        kept = f"epoch {fitted.best_epoch} of {fitted.epochs}"
        epoch = f" ({kept if fitted.best_epoch else 'the starting weights'})" * bool(fitted.epochs)
        lines.append(f"Validation MSE {fitted.val['mse']:.4f}, MAE {fitted.val['mae']:.4f}{epoch}")
        spec = fitted.model.spec
        is_bounded = spec.zero_floor or any(end is not None for end in spec.bounds)
        if spec.transform != "none" or spec.differences or is_bounded:
            lines.append(_RAW)
    # A checkpoint may not import code, so a command has to name the user's classes.
    names = [class_name(type(fitted.model)), (fitted.model.data_recipe or {}).get("class_path", "")]
    if any("." in x for x in names) or any(blocks_in(dict(fitted.model.hparams))):
        best += f" --config {quote(folder / CONFIG)}"
    logs = folder.parent.parent if folder.name.startswith("version_") else folder
    lines += [
        f"Checkpoint: {folder / BEST}",
        "Next:",
        f"  zoo test --ckpt_path {best}",
        f"  zoo predict --ckpt_path {best} --output forecast.csv --plot forecast.png",
        f"  tensorboard --logdir {quote(logs)}",
    ]
    return "\n".join(lines)
