"""Saved fits: one NetCDF file that ArviZ opens by itself."""

from __future__ import annotations

import io
import json
from collections.abc import Callable, Mapping
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from seleff._errors import InputError, silenced
from seleff._files import replacing
from seleff._lazy import xr
from seleff._typing import Array, Tensor
from seleff._version import __version__
from seleff.core import arviz_versions, on_demand
from seleff.core.arviz_container import completed
from seleff.core.fit import Fit
from seleff.core.provenance import what_was_read
from seleff.core.quotes import fit_in
from seleff.core.scenario import Scenario
from seleff.readers.text_files import reading
from seleff.scenarios.turn_on.curves import not_stored
from seleff.write.encoding import MissingCodeError, decode, encode
from seleff.write.migration import with_free_variables, with_treatments

#: Format 3 can hold a selection of a fit's bins, and a scenario of another package.
FORMAT = 3
_PACKING = {"zlib": True, "complevel": 1, "shuffle": True}
_GROUP = "seleff_scenario"
_LIBRARIES = ("pymc", "pytensor", "arviz", "nutpie", "numpy", "scipy")


def save(fit: Fit, path: str | PathLike[str]) -> None:
    """Write the draws, the scenario with its priors, the seed and the libraries' versions.

    Parameters
    ----------
    fit
        What `Scenario.sample` returned, or some of its bins.
    path
        Where to write the NetCDF file. An existing one is replaced only once the new one is
        complete.
    """
    fit = (fit_in(fit) if isinstance(fit, Scenario) else None) or fit
    if not isinstance(fit, Fit):
        raise InputError(f"save takes a fit and then a path, got {fit!r:.60}; call sample() first")
    arrays: dict[str, Array] = {}
    description = json.dumps(encode(fit.scenario, arrays))
    variables = {n: ([f"{n}_{i}" for i in range(v.ndim)], v) for n, v in arrays.items()}
    versions = {"seleff_version": __version__} | {f"{n}_version": version(n) for n in _LIBRARIES}
    attrs = versions | fit.attrs | {"seleff_format": FORMAT}
    if read := what_was_read(fit.scenario):  # for whoever opens the file without seleff
        attrs["seleff_read"] = "\n".join(f"{label}: {text}" for label, text in read)
    groups = _kept(fit) | {
        _GROUP: xr.Dataset(variables, attrs={"description": description}),
        "/": xr.Dataset(attrs=attrs),
    }
    large = {group: [n for n, v in data.items() if v.ndim > 1] for group, data in groups.items()}
    is_packed = fit.scenario.spec.on_demand  # else there is little to gain, for much time
    packed = {
        f"/{g}": dict.fromkeys(names, _PACKING) for g, names in large.items() if names and is_packed
    }
    with replacing(Path(path)) as scratch:
        # HDF5 crashes the process when a disk fills up under it, so it writes to memory.
        xr.DataTree.from_dict(groups).to_netcdf(
            content := io.BytesIO(), engine="h5netcdf", encoding=packed
        )
        scratch.write_bytes(content.getvalue())


def _kept(fit: Fit) -> dict[str, Any]:
    """The groups, less what `load` can work out again. It cannot without the user's functions."""
    groups = arviz_versions.groups(fit.idata)
    if fit.scenario.spec.has_user_code:
        return {name: on_demand.evaluated(data) for name, data in groups.items()}
    kept = {name: on_demand.without_unevaluated(data) for name, data in groups.items()}
    return {name: data for name, data in kept.items() if data or not groups[name]}


def load(
    path: str | PathLike[str], *, shape: Callable[..., Tensor] | Mapping[str, Any] | None = None
) -> Fit:
    """Open what `save` wrote, as a fit that can be checked and plotted again.

    Parameters
    ----------
    path
        The file.
    shape
        A file cannot hold a function of your own, so give it here again. For a `TagAndProbe` with
        two, give a dict with the keys "signal" and "background". Without it the draws and the
        check are there, but not a turn-on's curve between the bins, nor `approx`.

    Returns
    -------
    Fit
        With its scenario, its draws and its seed.
    """
    with reading(Path(path)):
        Path(path).open("rb").close()  # a missing file is not to be called a damaged one
        groups, attrs = _contents(Path(path))
        found = attrs.get("seleff_format")
        if found is None:
            raise InputError("this NetCDF file was not written by seleff.save; ArviZ may open it")
        if found not in range(1, FORMAT + 1):
            raise InputError(
                f"the fit has format version {found}, but this seleff reads up to {FORMAT}; a "
                "newer file needs a newer seleff"
            )
        try:
            stored = groups.pop(_GROUP)
            arrays = {name: variable.values for name, variable in stored.items()}
            with silenced():  # its warnings were given when it was built
                tree = json.loads(stored.attrs["description"])
                tree = with_treatments(tree, int(found))
                scenario = decode(tree, arrays, not_stored if shape is None else shape)
                groups = with_free_variables(scenario, groups) if found == 1 else groups
                if scenario.spec.on_demand:
                    groups = {
                        n: v for n, v in completed(scenario, groups).items() if v or n in groups
                    }
        except MissingCodeError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the stored scenario is damaged ({error!r:.100})") from None
        return Fit(scenario, arviz_versions.container(groups, attrs))


def _contents(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            return arviz_versions.groups(tree.load()), dict(tree.attrs)
    except (OSError, ValueError, KeyError, RuntimeError):
        raise InputError(
            "this is no saved fit, or a damaged one: it cannot be read as NetCDF"
        ) from None
