"""From the options that several commands share to the library's arguments."""

from __future__ import annotations

import math
import multiprocessing
import re
import tempfile
from argparse import Namespace
from collections.abc import Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from seleff._errors import InputError
from seleff._validate import ONE_SIGMA, as_integer, as_level
from seleff._wording import flags, name_flags
from seleff.core.fitting import as_seed, check_size
from seleff.distributions.beta import Beta
from seleff.readers.any_file import read
from seleff.readers.model_file import read_model_file
from seleff.readers.model_values import edges_in
from seleff.scenarios import Scenario


def level_of(options: Namespace) -> float:
    return ONE_SIGMA if options.level is None else as_level(options.level)


def check_output(options: Namespace) -> None:
    """Refuse an --out that cannot be written, before any work is spent."""
    if options.out is None:
        return
    folder = Path(options.out).absolute()
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        tempfile.NamedTemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"cannot write into the folder {options.out}: {error.strerror}") from None


def output_folder(options: Namespace) -> Path | None:
    """The folder of --out, made now."""
    if options.out is None:
        return None
    check_output(options)
    try:
        (folder := Path(options.out)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {options.out}: {error.strerror}") from None
    return folder


def workers_of(options: Namespace) -> AbstractContextManager[Executor | None]:
    """The processes of --workers. They start when they are first given work."""
    workers = as_integer("workers", options.workers, 1)
    context = multiprocessing.get_context("spawn")  # forking would copy the sampler's threads
    if workers == 1:
        return nullcontext()
    return ProcessPoolExecutor(workers, context, name_flags, (flags(),))


def sampling_settings(options: Namespace, method: str) -> dict[str, Any]:
    """The arguments of `Scenario.sample`, with this method unless another was chosen."""
    return {
        "seed": as_seed(options.seed),
        "draws": as_integer("draws", options.draws, 4),
        "chains": as_integer("chains", options.chains, 1),
        "method": options.method or method,
        "sampler": options.sampler,
    }


def reading_options(options: Namespace) -> dict[str, Any]:
    """The arguments of `seleff.read` that were given."""
    names = ("passed", "total", "x", "weights", "selection", "steps", "counts", "errors", "decimal")
    given = {
        name: getattr(options, name)
        for name in (
            *names,
            "failed",
            "group",
            "paired",
            "tis",
            "one_pair",
            "flow",
            "skip_bad_files",
        )
    }
    given["bins"] = options.bins and _all_edges(options)
    given["pairs"] = options.pairs and options.pairs.split(",")
    given["prior"] = options.prior and as_prior_argument(options.prior)
    given["define"] = options.define and as_definitions(options.define)
    given = {name: value for name, value in given.items() if value not in (None, False)}
    return given | ({"infer_split": False} if options.fixed_split else {})


def read_scenario(
    source: str | list[str], given: Mapping[str, Any], executor: Executor | None = None
) -> tuple[str, Scenario]:
    """A file's title, if it has one, and its scenario."""
    if (
        isinstance(source, str)
        and source.lower().endswith(".toml")
        and Path(source).is_file()
        and not given
    ):
        model = read_model_file(Path(source), executor)
        return model.title, model.scenario
    return "", read(source, **given, executor=executor)


def is_saved_fit(path: str) -> bool:
    return path.lower().endswith(".nc")


def as_name(name: object) -> str:
    """A name that suits files, a correction and ROOT's objects."""
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w.+-]{0,99}", name)):
        raise InputError(f"a name consists of letters, digits and _ . + -, got {name!r:.60}")
    return name


def as_definitions(texts: list[str]) -> dict[str, str]:
    """The expressions of --define, by name."""
    found: dict[str, str] = {}
    for text in texts:
        if not (match := re.fullmatch(r"\s*(\w+)\s*=(?!=)(.+)", text, re.DOTALL)):
            raise InputError(f"write --define as NAME=EXPRESSION; got {text!r}")
        if found.setdefault(match[1], match[2].strip()) != match[2].strip():
            raise InputError(f"--define gives {match[1]} two meanings")
    return found


def _all_edges(options: Namespace) -> list[Any]:
    """Bins that are too many to sample are refused before any event is read."""
    edges = [edges_in(text) for text in options.bins]
    if getattr(options, "method", "exact") != "exact":
        bins = math.prod(len(one) - 1 for one in edges)
        check_size(
            bins, options.chains, options.draws, "direct" if options.method == "direct" else "nuts"
        )
    return edges


def as_prior_argument(text: str) -> Any:
    """A prior's name, or ``A,B`` for a Beta."""
    if text.isalpha():
        return text
    try:
        a, b = map(float, text.split(","))
    except ValueError:
        raise InputError(f"write a Beta prior as A,B, such as 2,3; got {text!r}") from None
    try:
        return Beta(a, b)
    except InputError as error:
        raise InputError(f"--prior: {error}") from None
