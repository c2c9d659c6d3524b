"""Model files: a scenario's name and its arguments, in TOML."""

from __future__ import annotations

import inspect
import tomllib
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from seleff._errors import Doubt, InputError, choose, collected, warn
from seleff._validate import as_flag
from seleff._wording import naming_flags
from seleff.core.notices import announced_by
from seleff.core.scenario import noted
from seleff.readers.doubts import keeping_doubts
from seleff.readers.extra_axis import cells, with_extra_axis
from seleff.readers.many_files import summed
from seleff.readers.model_values import (
    as_axis,
    as_bins,
    as_distribution,
    as_index,
    called,
    check_keys,
    inside,
)
from seleff.readers.options import Options, listed
from seleff.readers.root.spectra import holds_spectra, read_spectra
from seleff.readers.sources import STANDARD_INPUT, expanded, is_url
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
#: The table with the settings of `seleff scale-factor`.
RUN = "run"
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
_OF_A_SOURCE = [
    *("path", "skip_bad_files", "paired", "tis"),
    *(field.name for field in fields(Options) if field.name not in ("prior", "progress", "sink")),
]


@dataclass(frozen=True)
class ModelFile:
    title: str
    scenario: Scenario


@dataclass(frozen=True)
class Sources:
    """Where a model file's relative paths start, and the processes that read them."""

    folder: Path
    executor: Executor | None = None

    def located(self, paths: Any) -> list[str]:
        start = "" if self.folder == Path() else f"{self.folder}/"
        return [start + path if is_relative(path) else path for path in listed(paths)]


def is_relative(path: str) -> bool:
    return not (is_url(path) or Path(path).is_absolute() or path == STANDARD_INPUT)


def read_model_file(path: Path, executor: Executor | None = None) -> ModelFile:
    """Read and check a model file. Nothing is compiled."""
    table = table_in(path)[1]
    with reading(path), naming_flags(()):  # its keys are called as the arguments are
        title, run = str(table.pop("title", path.stem)), table.pop(RUN, {})
        if not isinstance(run, dict):
            raise InputError(f"{RUN} must be a table of the settings of seleff scale-factor")
        if run.get("smooth") or run.get("vary_shapes"):
            warn(f"{path} is only smoothed, and its shapes varied, by seleff scale-factor")
        scenario = scenario_in_table(table, Sources(path.parent, executor), ("format", "title"))
        record = {"model file": str(path), **scenario.provenance}
        return ModelFile(title, noted(scenario, provenance=record))


def table_in(path: Path) -> tuple[str, dict[str, Any]]:
    """A model file's text, and its keys but for the format."""
    with reading(path):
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
        if encoding == LEGACY and not f"{table.get('title', path.stem)}{table}".isascii():
            warn(guessed_text(path, str(table.get("title", path.stem))))
        return text, table


@keeping_doubts
def scenario_in_table(
    table: Mapping[str, Any], sources: Sources, also: tuple[str, ...] = ()
) -> Scenario:
    """The scenario of a model file's keys, or of one of its tables. `also` are other known keys."""
    if "source" in table:
        return _from_source(table, sources, also)
    if "scenario" not in table:
        every = {name for kind in BY_NAME.values() for name in inspect.signature(kind).parameters}
        check_keys(table, ["scenario", "source", *also, *sorted(every)])
        raise InputError(f"the key 'scenario' is missing; choose from: {', '.join(BY_NAME)}")
    kind = BY_NAME[choose("scenario", table["scenario"], BY_NAME)]
    given = {key: value for key, value in table.items() if key != "scenario"}
    check_keys(given, [*inspect.signature(kind).parameters, "scenario", "source", *also])
    if {"data", "mc"} <= given.keys():
        given |= data_and_mc(given, sources)
    arguments = {key: _value(key, value, sources) for key, value in given.items()}
    scenario: Scenario = called(kind, arguments)
    return scenario


def data_and_mc(table: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
    """A scale factor's parts. With ``simulation = true``, the data's templates are those of mc."""
    data, mc = table["data"], _part("mc", table["mc"], sources)
    if isinstance(data, dict) and isinstance(data.get("simulation"), bool):
        data = data | {"simulation": mc if data["simulation"] else None}
    return {"data": _part("data", data, sources), "mc": mc}


def _part(name: str, table: Any, sources: Sources) -> Any:
    """Warnings that do not stay with the part, as its cautions do, get its name."""
    with collected() as said:
        part = _value(name, table, sources)
    kept = announced_by(part) if isinstance(part, Scenario) else set()
    for text in said:
        warn(text if isinstance(text, Doubt) or text in kept else f"in {name}, {text}")
    return part


def _from_source(table: Mapping[str, Any], sources: Sources, also: tuple[str, ...]) -> Scenario:
    """A scenario whose counts lie in another file, named relative to this one."""
    source = table["source"] if isinstance(table["source"], dict) else {"path": table["source"]}
    fitted: Any = {"TurnOn": TurnOn, "TagAndProbe": TagAndProbe}.get(str(table.get("scenario")))
    options = {key: value for key, value in table.items() if key not in ("scenario", "source")}
    own = _WITH_A_SOURCE.get(fitted, ["prior", "infer_split", *["of"] * ("tis" in source)])
    check_keys(options, [*own, "scenario", "source", *also])
    if isinstance(mc := options.get("simulation"), str | list | dict):  # read as the data are
        like = {key: table[key] for key in ("scenario", "axes", "mass") if key in table}
        its = source | (mc if isinstance(mc, dict) else {"path": mc})
        options["simulation"] = like | {"source": its, "background": "none"}
    options = {key: _value(key, value, sources) for key, value in options.items()}
    which = {"of": options.pop("of")} if "of" in options else {}
    with inside("source"):
        check_keys(source, _OF_A_SOURCE)
        given = dict(source)
        paths, skip = listed(given.pop("path", None)), given.pop("skip_bad_files", False)
        if not paths or not all(isinstance(path, str) for path in paths):
            raise InputError("the key 'path' must name a ROOT file or a table, or list several")
        paths = sources.located(paths)
        if fitted is TagAndProbe and not given and holds_spectra(paths):
            if isinstance(mc, str | list):  # so that the two files' numbering is compared
                options["simulation"] = sources.located(mc)
            return read_spectra(paths, **options)
        extra = {name: given.pop(name, None) for name in ("paired", "tis")}
        how = Options(**given | {"bins": as_bins(given.get("bins"))} | ({} if fitted else options))
        files, skip = expanded(paths), as_flag("skip_bad_files", skip)

        def summing(options: Options) -> Scenario:
            return summed(files, options, sources.executor, skip)

        counts = partial(with_extra_axis, summing, how, **extra)
        found = cells(counts) if fitted is TagAndProbe else counts()
    if fitted:
        scenario: Scenario = fitted.from_scenario(found, **options)
        return scenario
    chosen = type(found).__name__
    if choose("scenario", table.get("scenario", chosen), BY_NAME) != chosen:
        raise InputError(
            f"the source holds a {chosen}, not a {table['scenario']}; leave scenario out"
        )
    return found.replace(**which) if which else found


def _value(key: str, value: Any, sources: Sources) -> Any:
    with inside(key):
        if key == "axes":
            return [as_axis(axis) for axis in (value if isinstance(value, list) else [value])]
        if key == "overrides" and isinstance(value, list):  # TOML has no tuples
            return [
                {**one, "bins": as_index(one["bins"])}
                if isinstance(one, dict) and "bins" in one
                else one
                for one in value
            ]
        if key == "class_priors" and isinstance(value, list):
            return [_value(f"class {i}", prior, sources) for i, prior in enumerate(value)]
        if not isinstance(value, dict) or key == "priors":
            return value
        if "scenario" in value or "source" in value or key in ("data", "mc", "simulation"):
            return scenario_in_table(value, sources)
        return as_distribution(value)
