"""Selection efficiencies as PyMC models: sampled, and checked against the exact posterior."""

import sys
from types import ModuleType
from typing import Any

import lazy_loader

# Each name in `__init__.pyi` loads on first use, so that `import seleff` costs next to nothing.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _Package(ModuleType):
    """Importing the subpackage `read` would put it in the place of the function `read`."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "read" or not isinstance(value, ModuleType):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
