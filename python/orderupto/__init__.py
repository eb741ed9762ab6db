"""When to order and how much, with a proof of how close that is to the best possible."""

from ._errors import DemandWarning, InputError
from ._native import __version__

__all__ = ["DemandWarning", "InputError", "__version__"]
