"""Heavy dependencies, imported on first use so that closed-form work starts at once."""

import warnings
from contextlib import suppress
from importlib import import_module
from threading import RLock
from typing import TYPE_CHECKING, Any

_importing = RLock()


class _Lazy:
    def __init__(self, module: str, extra: str | None = None) -> None:
        self._name, self._extra = module, extra
        self._module: Any = None

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__") and attribute != "__version__":
            raise AttributeError(attribute)
        if self._module is None:
            with _importing:  # the warning filters that `_load` sets are global
                self._module = self._load()
        return getattr(self._module, attribute)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Lazy, (self._name, self._extra)

    def _load(self) -> Any:
        try:
            # ArviZ 0.23 announces its successor on import, which a user of ours cannot act on.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if self._name in ("arviz", "nutpie", "pymc"):
                    _survive_arviz_stamp()
                return import_module(self._name)
        except ModuleNotFoundError as error:
            package = self._name.partition(".")[0]
            if self._extra is None or (error.name or "").partition(".")[0] != package:
                raise
            called = {"yaml": "pyyaml"}.get(package, package)
            raise ModuleNotFoundError(
                f"this needs {called}, which is not installed; run `pip install {called}`, or "
                f"install seleff with its '{self._extra}' extra",
                name=package,
            ) from None


def _survive_arviz_stamp() -> None:
    """Import ArviZ 0.23, until that works or plainly cannot.

    It notes the day's first import in a file, and fails if another process is doing the same, as
    the workers of a study do.
    """
    from importlib.metadata import version

    for _ in range(3 if version("arviz").startswith("0.") else 0):
        with suppress(FileNotFoundError, ValueError):
            import_module("arviz")
            return


ak: Any = _Lazy("awkward", extra="hep")
az: Any = _Lazy("arviz")
bh: Any = _Lazy("boost_histogram")
openpyxl: Any = _Lazy("openpyxl", extra="hep")
pa: Any = _Lazy("pyarrow")
pa_csv: Any = _Lazy("pyarrow.csv")
pc: Any = _Lazy("pyarrow.compute")
pq: Any = _Lazy("pyarrow.parquet")
nutpie: Any = _Lazy("nutpie")
plt: Any = _Lazy("matplotlib.pyplot")
pytensor: Any = _Lazy("pytensor")
schemav2: Any = _Lazy("correctionlib.schemav2", extra="hep")
tomlkit: Any = _Lazy("tomlkit")
uproot: Any = _Lazy("uproot", extra="hep")
vector: Any = _Lazy("vector", extra="hep")
xr: Any = _Lazy("xarray")
yaml: Any = _Lazy("yaml", extra="hep")

if TYPE_CHECKING:  # their classes are what public calls return
    import pandas as pd
    import pymc as pm
    from pytensor import tensor as pt
else:
    pd, pm, pt = _Lazy("pandas"), _Lazy("pymc"), _Lazy("pytensor.tensor")

__all__ = [
    "ak",
    "az",
    "bh",
    "nutpie",
    "openpyxl",
    "pa",
    "pa_csv",
    "pc",
    "pd",
    "plt",
    "pm",
    "pq",
    "pt",
]
__all__ += ["pytensor", "schemav2", "tomlkit", "uproot", "vector", "xr", "yaml"]
