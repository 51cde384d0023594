"""The trials in TensorBoard."""

from zoo.training.callbacks.dashboard import event_logger
from zoo.tuning.task import SearchTask
from zoo.tuning.trials import Trial


def log_trial(trial: Trial, task: SearchTask) -> None:
    """Write an ended trial's curve and its row of the HPARAMS tab, unless that has been done."""
    if any(trial.folder.glob("events.out.tfevents.*")):
        return
    if not (events := event_logger(trial.folder)):
        return
    for check, score in enumerate(trial.curve, 1):
        events.log_metrics({"tune/checks": score}, check)
    scores = {} if trial.score is None else {f"tune/{task.metric}": trial.score}
    settings = {"trial": trial.number, "state": trial.state} | trial.values
    events.log_settings(settings, scores, len(trial.curve))
