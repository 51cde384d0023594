"""The entry point. It imports a command only to run it, so that `zoo --help` is instant."""

import io
import logging
import os
import sys
from importlib import import_module

from zoo.cli.where import with_one_where
from zoo.support.errors import ZooError, suggest
from zoo.support.ledger import ledger
from zoo.support.memory import workers_hint
from zoo.support.spelling import command_line
from zoo.support.version import __version__

COMMANDS = {
    "forecast": "Read a file, fit a model and forecast, in one step",
    "inspect": "Say what was understood of a file, and diagnose its series",
    "fit": "Train a model from a config",
    "validate": "Score a checkpoint on the validation windows",
    "test": "Score a checkpoint on the test windows, beside the baselines",
    "predict": "Forecast past the last row, from a checkpoint",
    "backtest": "Score a model at rolling origins",
    "tune": "Search for a config's best settings on the validation rows",
    "benchmark": "Run a study: a grid of models, data sets and seeds",
    "suite": "Score a model on 19 public collections, beside published models",
    "export": "Write a checkpoint as ONNX",
    "list": "Show the models, data sets and bundled configs",
    "completion": "Print a script that completes zoo's commands in bash or zsh",
}
_PATHS = (
    *("--output", "--plot", "--report", "--explain", "--simulate", "--page"),
    *("--run_dir", "--work_dir", "--ckpt_path", "--config", "-c"),
)
_HELP = """\
usage: zoo COMMAND [options]

Time-series forecasting on PyTorch Lightning.

commands:
{commands}

options:
  -h, --help  Show this help; `zoo COMMAND --help` shows a command's
  --version   Show the version
  --debug     Show the traceback of an error

examples:
  zoo forecast sales.csv --horizon 28
  zoo fit --config informer_etth1"""


def main(args: list[str] | None = None) -> int:
    """Run a command. A user's mistake gives one message and the exit status 2."""
    args = sys.argv[1:] if args is None else args
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe's code page may lack a series' letters
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    logger, notes = logging.getLogger("zoo"), _Notes()
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        with command_line(args), ledger():
            _dispatch([arg for arg in args if arg != "--debug"])
    except ZooError as error:
        if "--debug" in args:
            raise
        print(f"zoo: error: {error}", file=sys.stderr)
        return 2
    except (MemoryError, RuntimeError) as error:
        is_memory = isinstance(error, MemoryError) or "can't allocate memory" in str(error)
        if "--debug" in args or not is_memory:
            raise
        with command_line():
            print(f"zoo: error: The memory ran out. {workers_hint()}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `zoo list | head`; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        if "--debug" in args or not error.filename:
            raise
        print(f"zoo: error: Cannot use {error.filename}: {error.strerror}.", file=sys.stderr)
        return 2
    finally:
        logger.removeHandler(notes)
    return 0


def _dispatch(args: list[str]) -> None:
    command = args[0] if args else "--help"
    if command in ("-h", "--help", "help"):
        lines = (f"  {name:<12}{summary}" for name, summary in COMMANDS.items())
        print(_HELP.format(commands="\n".join(lines)))
    elif command == "--version":
        print(f"zoo {__version__}")
    elif command in COMMANDS:
        import_module(f"zoo.cli.{command}").run(with_one_where(_with_home(args[1:])))
    else:
        raise ZooError(f"There is no command {command!r}. {suggest(command, COMMANDS)}")


def _with_home(args: list[str]) -> list[str]:
    """The arguments with ~ in paths expanded, which shells do not do after = or on Windows."""
    expanded = []
    for before, word in zip(["", *args], args, strict=False):
        flag, equals, value = word.partition("=")
        if before in _PATHS:
            word = os.path.expanduser(word)  # noqa: PTH111 - pathlib would drop a last slash
        elif equals and flag in _PATHS:
            word = f"{flag}={os.path.expanduser(value)}"  # noqa: PTH111
        expanded.append(word)
    return expanded


class _Notes(logging.Handler):
    """Each note once, on stderr, from the first process only."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        from zoo.training.directory import is_first_process

        note = record.getMessage()
        if note not in self.seen and is_first_process():
            self.seen.add(note)
            print(f"note: {note}" if record.levelno >= logging.WARNING else note, file=sys.stderr)
