"""`zoo validate`"""

from zoo.cli.checkpoint import CheckpointCLI
from zoo.cli.test import score


def run(args: list[str]) -> None:
    score(CheckpointCLI("validate", args), "val", "validation.json")
