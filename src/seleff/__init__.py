"""Selection efficiencies as PyMC models: sampled, and checked against the exact posterior."""

import lazy_loader

# Each name in `__init__.pyi` loads on first use, so that `import seleff` costs next to nothing.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
