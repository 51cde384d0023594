"""Late imports of the optional dependencies."""

from importlib import import_module
from types import ModuleType

from zoo.support.errors import ZooError


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ZooError(
            f"This needs {module}, which comes with the '{extra}' extra. "
            f'Run: pip install "forecast-zoo[{extra}]"'
        ) from error
