"""From the options that several commands share to the library's arguments."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from seleff._axes import check_bin_count
from seleff._errors import InputError
from seleff._validate import ONE_SIGMA, as_level
from seleff.distributions.beta import Beta
from seleff.read.model_file import read_model_file
from seleff.read.reader import read
from seleff.scenarios import Scenario


def level_of(options: Namespace) -> float:
    return ONE_SIGMA if options.level is None else as_level(options.level)


def output_folder(options: Namespace) -> Path | None:
    """The folder of --out, made now so that a bad one costs no work."""
    if options.out is None:
        return None
    try:
        (folder := Path(options.out)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {options.out}: {error.strerror}") from None
    return folder


def read_scenario(source: str, options: Namespace) -> tuple[str, Scenario]:
    """A file's title, if it has one, and its scenario."""
    names = ("passed", "total", "x", "weights", "selection", "flow", "decimal")
    given = {name: getattr(options, name) for name in names}
    given["bins"] = options.bins and [_edges(text) for text in options.bins]
    given["prior"] = options.prior and as_prior_argument(options.prior)
    if source.lower().endswith(".toml") and not any(given.values()) and not options.fixed_split:
        model = read_model_file(Path(source))
        return model.title, model.scenario
    return "", read(source, **given, infer_split=not options.fixed_split)


def as_prior_argument(text: str) -> Any:
    """A prior's name, or ``A,B`` for a Beta."""
    if text.isalpha():
        return text
    try:
        a, b = map(float, text.split(","))
    except ValueError:
        raise InputError(f"write a Beta prior as A,B, such as 2,3; got {text!r}") from None
    return Beta(a, b)


def _edges(text: str) -> Any:
    try:
        if ":" not in text:
            return [float(edge) for edge in text.split(",")]
        count, start, stop = text.split(":")
        number, ends = int(count), (float(start), float(stop))
        if number < 1 or ends[0] >= ends[1]:
            raise ValueError
    except ValueError:
        raise InputError(f"write --bins as 20,30,50 or as COUNT:START:STOP; got {text!r}") from None
    check_bin_count((number,))
    return np.linspace(*ends, number + 1)
