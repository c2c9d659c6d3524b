"""Model files: a scenario's name and its arguments, in TOML."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seleff._errors import InputError, choose, unknown, warn
from seleff._validate import as_flag, as_nonnegative, as_probability
from seleff._wording import naming_flags
from seleff.core.axes import Axis
from seleff.core.scenario import noted
from seleff.distributions.beta import Beta
from seleff.distributions.beta_mixture import BetaMixture
from seleff.distributions.numerical import Density
from seleff.readers.doubts import keeping_doubts
from seleff.readers.extra_axis import cells
from seleff.readers.many_files import summed
from seleff.readers.options import Options, listed
from seleff.readers.root.spectra import holds_spectra, read_spectra
from seleff.readers.sources import expanded, is_url
from seleff.readers.text_files import (
    LEGACY,
    bytes_of,
    encoding_of,
    guessed_text,
    reading,
    text_of,
    without_marks,
)
from seleff.scenarios import BY_NAME, Scenario, TagAndProbe, TurnOn

FORMAT = 1
#: The arguments of the scenarios that are fitted to what a source holds.
_WITH_A_SOURCE = {
    TurnOn: ["prior", "shape", "floor", "rising", "falling", "spectrum"],
    TagAndProbe: [
        "prior",
        "signal",
        "background",
        "mass",
        "window",
        "natural_width",
        "priors",
        "simulation",
        "overrides",
        "axes",
    ],
}


@dataclass(frozen=True)
class ModelFile:
    title: str
    scenario: Scenario


def read_model_file(path: Path) -> ModelFile:
    """Read and check a model file. Nothing is compiled."""
    with reading(path), naming_flags(()):  # its keys are called as the arguments are
        encoding = encoding_of(opener := bytes_of(path))
        with text_of(opener, encoding) as file:
            text = without_marks(file.read())
        try:
            table = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        version = table.pop("format", FORMAT)
        if version != FORMAT or isinstance(version, bool):
            raise InputError(
                f"format is {version!r}, but this seleff reads format {FORMAT}, written "
                "without quotes; a newer file needs a newer seleff"
            )
        title = str(table.pop("title", path.stem))
        if encoding == LEGACY and not f"{title}{table}".isascii():
            warn(guessed_text(path, title))
        scenario = _scenario(table, path.parent, ("format", "title"))
        record = {"model file": str(path), **scenario.provenance}
        return ModelFile(title, noted(scenario, provenance=record))


@keeping_doubts
def _scenario(table: Mapping[str, Any], folder: Path, also: tuple[str, ...] = ()) -> Scenario:
    if "source" in table:
        return _from_source(table, folder, also)
    if "scenario" not in table:
        every = {name for kind in BY_NAME.values() for name in inspect.signature(kind).parameters}
        _check_keys(table, ["scenario", "source", *also, *sorted(every)])
        raise InputError(f"the key 'scenario' is missing; choose from: {', '.join(BY_NAME)}")
    kind = BY_NAME[choose("scenario", table["scenario"], BY_NAME)]
    given = {key: value for key, value in table.items() if key != "scenario"}
    _check_keys(given, [*inspect.signature(kind).parameters, "scenario", "source", *also])
    arguments = {key: _value(key, value, folder) for key, value in given.items()}
    scenario: Scenario = _call(kind, arguments)
    return scenario


def _from_source(table: Mapping[str, Any], folder: Path, also: tuple[str, ...]) -> Scenario:
    """A scenario whose counts lie in another file, named relative to this one."""
    source = table["source"] if isinstance(table["source"], dict) else {"path": table["source"]}
    fitted: Any = {"TurnOn": TurnOn, "TagAndProbe": TagAndProbe}.get(str(table.get("scenario")))
    options = {key: value for key, value in table.items() if key not in ("scenario", "source")}
    own = _WITH_A_SOURCE.get(fitted, ["prior", "infer_split"])
    _check_keys(options, [*own, "scenario", "source", *also])
    if isinstance(mc := options.get("simulation"), str | list | dict):  # read as the data are
        like = {key: table[key] for key in ("scenario", "axes", "mass") if key in table}
        its = source | (mc if isinstance(mc, dict) else {"path": mc})
        options["simulation"] = like | {"source": its, "background": "none"}
    options = {key: _value(key, value, folder) for key, value in options.items()}
    with _inside("source"):
        names = [
            field.name
            for field in fields(Options)
            if field.name not in ("prior", "progress", "sink")
        ]
        _check_keys(source, ["path", "skip_bad_files", *names])
        given = dict(source)
        paths, skip = listed(given.pop("path", None)), given.pop("skip_bad_files", False)
        if not paths or not all(isinstance(path, str) for path in paths):
            raise InputError("the key 'path' must name a ROOT file or a table, or list several")
        paths = _in_folder(folder, paths)
        if fitted is TagAndProbe and not given and holds_spectra(paths):
            if isinstance(mc, str | list):  # so that the two files' numbering is compared
                options["simulation"] = _in_folder(folder, listed(mc))
            return read_spectra(paths, **options)
        how = Options(**given | ({} if fitted else options))
        counts = partial(summed, expanded(paths), how, None, as_flag("skip_bad_files", skip))
        found = cells(counts) if fitted is TagAndProbe else counts()
    if fitted:
        scenario: Scenario = fitted.from_scenario(found, **options)
        return scenario
    chosen = type(found).__name__
    if choose("scenario", table.get("scenario", chosen), BY_NAME) != chosen:
        raise InputError(
            f"the source holds a {chosen}, not a {table['scenario']}; leave scenario out"
        )
    return found


def _in_folder(folder: Path, paths: list[str]) -> list[str]:
    start = "" if folder == Path() else f"{folder}/"
    return [p if is_url(p) or Path(p).is_absolute() else start + p for p in paths]


def _value(key: str, value: Any, folder: Path) -> Any:
    with _inside(key):
        if key == "axes":
            return [_axis(axis) for axis in (value if isinstance(value, list) else [value])]
        if key == "overrides" and isinstance(value, list):  # TOML has no tuples
            return [
                {**one, "bins": _as_index(one["bins"])}
                if isinstance(one, dict) and "bins" in one
                else one
                for one in value
            ]
        if key == "class_priors" and isinstance(value, list):
            return [_value(f"class {i}", prior, folder) for i, prior in enumerate(value)]
        if not isinstance(value, dict) or key == "priors":
            return value
        if "scenario" in value or "source" in value or key in ("data", "mc", "simulation"):
            return _scenario(value, folder)
        return _table(value)


def _as_index(bins: Any) -> Any:
    """``[2, 1]`` is one bin, and ``[[2, 1], [0, 1]]`` two."""
    is_one = isinstance(bins, list) and not any(isinstance(entry, list) for entry in bins)
    return tuple(bins) if is_one else bins


def _axis(table: Any) -> Any:
    if not isinstance(table, dict):
        raise InputError("write each axis as a table: { name = ..., edges = [...] }")
    _check_keys(table, list(inspect.signature(Axis).parameters))
    return _call(Axis, table)


def _mixture(components: Any, weights: Any) -> BetaMixture:
    if not isinstance(components, list) or not all(isinstance(c, dict) for c in components):
        raise InputError("components must be a list of tables such as { a = 9, b = 1 }")
    return BetaMixture([_table(component) for component in components], weights)


def _points(x: Any, density: Any) -> Density:
    """Straight lines between the points, and zero outside them."""
    x, density = as_probability("x", x), as_nonnegative("density", density)
    if x.ndim != 1 or x.shape != density.shape or len(x) < 2 or np.any(np.diff(x) <= 0):
        raise InputError("x and density must be lists of one length, with x rising")
    return Density(lambda at: np.interp(at, x, density, left=0, right=0))


#: The tables that can stand for a prior or a factor, by their keys.
_TABLES: dict[tuple[str, ...], Callable[..., Any]] = {
    ("a", "b"): Beta,
    ("mean", "variance"): Beta.from_mean_variance,
    ("mode", "variance"): Beta.from_mode_variance,
    ("components", "weights"): _mixture,
    ("x", "density"): _points,
    ("passed", "total"): lambda passed, total: (passed, total),
    ("both", "only_a", "only_b", "neither"): lambda both, only_a, only_b, neither: (
        both,
        only_a,
        only_b,
        neither,
    ),
    ("fixed",): lambda fixed: as_probability("fixed", fixed),
}


def _table(table: Mapping[str, Any]) -> Any:
    _check_keys(table, list(dict.fromkeys(key for keys in _TABLES for key in keys)))
    for keys, build in _TABLES.items():
        if set(keys) == set(table):
            return build(**table)
    choices = "; ".join(" and ".join(keys) for keys in _TABLES)
    raise InputError(f"the keys {sorted(table)} do not go together; give one of: {choices}")


def _check_keys(table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            raise unknown("key", key, known)


def _call(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.default is parameter.empty and name not in arguments:
            raise InputError(f"the key {name!r} is missing; {function.__name__} needs it")
    return function(**arguments)


@contextmanager
def _inside(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in {key}: {error}") from None
