"""The package's exception and warning, and the import of an optional extra."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the argument, the period or item, the value found and what would work."""

    __module__ = "orderupto"


class DemandWarning(UserWarning):
    """A demand distribution reaches below zero, and reading it as max(D, 0) moves its mean."""

    __module__ = "orderupto"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that only an extra installs, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which comes with the '{extra}' extra: "
            f'run pip install ".[{extra}]" in a clone of orderupto'
        ) from error
