"""Matplotlib plots. Each takes an `ax`, by default the current one, and returns it.

They leave fonts and frames to the style in use, such as one of mplhep's. Series differ in marker
and dash as well as in colour, so they survive grey print.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
