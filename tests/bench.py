"""Importing the benchmarks' modules, some of which have the names of test folders."""

import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import patch


def module(name):
    with patch.object(sys, "path", [str(Path(__file__).parents[1] / "benchmarks"), *sys.path]):
        return import_module(name)
