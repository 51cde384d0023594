"""The one path from a model and its data to a fitted model."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from zoo.core.checkpoint.writing import save
from zoo.core.direct import DirectForecaster, require_one_process
from zoo.core.fitted_rows import require_unseen
from zoo.core.forecaster import Forecaster
from zoo.core.transfer import inherited_rows
from zoo.data.module import ForecastData
from zoo.support.errors import ZooError, listing
from zoo.support.messages import quiet_lightning
from zoo.support.spelling import get_logger
from zoo.training.callbacks.dashboard import Dashboard, event_logger
from zoo.training.directory import BEST, LAST, is_first_process
from zoo.training.hardware import direct_hardware, shared_choices
from zoo.training.loop import Fitted, train
from zoo.training.refitting import refit
from zoo.training.resuming import prepare_resume
from zoo.training.trainer import HARDWARE, placement, require_trainer_options

log = get_logger(__name__)

RUN_OPTIONS = frozenset({"patience", "compile"})
"""Those of `fit_and_refit` that are not the Trainer's. A refit does not take them."""
_FEW_WINDOWS = 10


@shared_choices()
def fit(
    model: Forecaster,
    data: ForecastData,
    run_dir: str | os.PathLike[str] | None = None,
    *,
    patience: int = 3,
    compile: bool = False,
    ckpt_path: str | os.PathLike[str] | None = None,
    **trainer_options: Any,
) -> Fitted:
    """Train a network, or estimate a directly fitted model, and calibrate its intervals.

    Args:
        model: A model built from `data.spec`.
        data: The data.
        run_dir: Where best.ckpt, last.ckpt and the TensorBoard events go. With None, nothing is
            kept and no progress is shown.
        patience: Stop after this many epochs with no better validation loss; 0 never stops.
        compile: Train through `torch.compile`.
        ckpt_path: A checkpoint to resume from.
        trainer_options: Any arguments of Lightning's Trainer.
    """
    require_trainer_options(trainer_options, ["run_dir", "patience", "compile", "ckpt_path"])
    folder = Path(run_dir) if run_dir else None
    own_folder = folder if is_first_process() else None
    if own_folder:
        _require_free(own_folder, ckpt_path)
    if ckpt_path is not None:
        prepare_resume(model, Path(ckpt_path), own_folder)
    data = model.attach(data)
    report_ignored_inputs(model)
    events = None
    if trainer_options.get("logger") in (None, True):
        events = event_logger(folder) if folder else None
        trainer_options["logger"] = events or False
    if not folder:
        trainer_options.setdefault("enable_progress_bar", False)

    known = data.before_the_test()
    if model.needs_lookback:  # the others have intervals of their own
        _report_thin_validation(known)
    if isinstance(model, DirectForecaster):
        fitted = _estimate(model, known, folder, trainer_options)
        if events and fitted.val:
            events.log_figure(model, known.windows("val"), 0)
    else:
        _report_size(model, known)
        fitted = train(
            model,
            known,
            trainer_options,
            callbacks=[Dashboard()],
            folder=folder,
            patience=patience,
            compile=compile,
            ckpt_path=ckpt_path,
        )
        if fitted.val and not fitted.best_epoch:
            log.warning(
                "No epoch beat the starting weights on the validation windows, so the model keeps "
                "them. A lower --model.learning_rate may help."
            )
    report_seen_validation(model, known)
    if events and own_folder:
        events.log_result(model, fitted.val, model.global_step)
    return fitted


def fit_and_refit(
    model: Forecaster,
    data: ForecastData,
    in_between: Callable[[], None] = lambda: None,
    **options: Any,
) -> Forecaster:
    """Choose and calibrate on the validation rows, and then fit again with them, if there are any.

    Args:
        model, data, options: As in `fit`.
        in_between: Called before the second fit, while the validation rows are still unseen.
    """
    if (first := fit(model, data, **options)).val:
        in_between()
        again = {name: x for name, x in options.items() if name not in RUN_OPTIONS}
        refit(model, data, first.best_epoch, **again | {"precision": model.trained_precision})
    return model.eval()


def _estimate(
    model: DirectForecaster, data: ForecastData, folder: Path | None, options: dict[str, Any]
) -> Fitted:
    with quiet_lightning():
        require_one_process(model, placement(options)[1])
    model.hardware = {name: options[name] for name in HARDWARE if name in options}
    with direct_hardware(model):
        val = model.fit(data)
    for path in (folder / BEST, folder / LAST) if folder else ():
        save(model, path)
    return Fitted(model, val, 0, 0)


def _require_free(folder: Path, ckpt_path: str | os.PathLike[str] | None) -> None:
    resumes_here = ckpt_path is not None and Path(ckpt_path).resolve() == (folder / LAST).resolve()
    if not resumes_here and any((folder / name).exists() for name in (BEST, LAST)):
        raise ZooError(f"{folder} already holds a run. Choose another, or resume from its {LAST}.")
    folder.mkdir(parents=True, exist_ok=True)


def _report_size(model: Forecaster, data: ForecastData) -> None:
    weights = sum(weight.numel() for weight in model.parameters())
    sizes = weights, data.train_dataloader().n_windows, len(data.fit_validation(model))
    log.info(
        "Training %s (%s weights) on %s windows, validating on %s.",
        type(model).__name__,
        *(f"{size:,}" for size in sizes),
    )


def _report_thin_validation(data: ForecastData) -> None:
    if 0 < (count := len(data.windows("val"))) < _FEW_WINDOWS:
        log.warning(
            "The validation rows hold only %d window%s, so intervals may be too narrow. "
            "A shorter horizon, or more rows, would give more.",
            count,
            "s" * (count > 1),
        )


def report_seen_validation(model: Forecaster, data: ForecastData) -> None:
    """Warn if the weights that the model started from were fitted to its validation rows."""
    try:
        require_unseen(inherited_rows(model), data.windows("val"))
    except ZooError as overlap:
        log.warning("%s", overlap)


def report_ignored_inputs(model: Forecaster) -> None:
    """Warn of each kind of column that the data has and the model does not read."""
    for role in ("past_covariates", "future_covariates", "static"):
        if (columns := getattr(model.spec, role)) and role not in model.uses:
            kind = role.replace("_", " ").replace("static", "static attributes")
            but = " They serve only to start new series." * (role == "static")
            log.warning("%s ignores %s: %s.%s", type(model).__name__, kind, listing(columns), but)
