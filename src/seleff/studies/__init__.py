"""When the approximations can be trusted, and whether the models are calibrated.

Each study returns a `Study`, which `seleff.plot.study` draws.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
