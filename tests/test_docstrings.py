"""What a user's editor shows: each public call's parameters, and the type of its result."""

import inspect
import re
from typing import Any, get_type_hints

import pytest

import seleff as se


def public_calls():
    names = {name: getattr(se, name) for name in se.__all__}
    for package in ("plot", "studies"):
        names |= {f"{package}.{n}": getattr(names[package], n) for n in names[package].__all__}
    for name, kind in list(names.items()):
        if inspect.isclass(kind) and not issubclass(kind, Exception):
            names |= {f"{name}.{n}": getattr(kind, n) for n in dir(kind) if n[0] != "_"}
    is_ours = {n: v for n, v in names.items() if getattr(v, "__module__", "").startswith("seleff")}
    calls = {getattr(v, "__func__", v): (n, v) for n, v in is_ours.items() if callable(v)}
    return dict(pair for pair in calls.values() if not is_error(pair[1]))


def is_error(value):
    return inspect.isclass(value) and issubclass(value, Exception)


CALLS = public_calls()


def section(call, *titles):
    """That of its own docstring, or of the method that it overrides."""
    texts = [inspect.getdoc(call) or ""]
    owner = getattr(inspect.getmodule(call), call.__qualname__.partition(".")[0])
    if inspect.isclass(owner) and owner is not call:
        texts += [
            inspect.getdoc(getattr(base, call.__name__, None)) or "" for base in owner.__mro__
        ]
    pattern = rf"^(?:{'|'.join(titles)})\n-+\n(.*?)(?=^\w+\n-+\n|\Z)"
    return next(filter(None, ("".join(re.findall(pattern, t, re.M | re.S)) for t in texts)), "")


@pytest.mark.parametrize("name", CALLS)
def test_parameters_and_result_are_described(name):
    call = CALLS[name]
    heads = re.findall(r"^\S.*", section(call, "Parameters", "Attributes"), re.M)
    described = set(re.findall(r"\w+", " ".join(heads)))
    assert set(inspect.signature(call).parameters) - {"self"} <= described
    if not inspect.isclass(call):
        result = get_type_hints(call)["return"]
        assert result is not Any
        assert result is type(None) or section(call, "Returns")
