"""Finding objects in a ROOT file, through uproot."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from seleff._errors import InputError, SeleffWarning, unknown
from seleff._lazy import uproot
from seleff.readers.file_counts import Part
from seleff.readers.histograms.hist_axes import root_labels
from seleff.readers.histograms.hists import of_pair, of_steps
from seleff.readers.options import Options
from seleff.readers.pair_names import pair_in, partners, with_pair
from seleff.readers.root import trees
from seleff.readers.root.tefficiency import of_efficiency

_FOLDERS = ("TDirectory", "TDirectoryFile")
_LISTS = ("TList", "THashList", "TObjArray", "TCanvas", "TPad")
_HISTOGRAMS = ("TH1", "TH2", "TH3")
_USABLE = (
    "name a TEfficiency, a tree, a cutflow histogram with labelled bins, or two histograms as "
    "file.root:passed,total"
)


@dataclass(frozen=True)
class Entry:
    kind: str
    load: Callable[[], Any]


@contextmanager
def opened(location: Path | str) -> Iterator[Folder]:
    """A local file, or a URL."""
    # A file that fails to open would leave its reader's thread behind, and the process with it.
    local = {"handler": uproot.MultithreadedFileSource, "use_threads": False}
    options = {"array_cache": None, "custom_classes": _classes()}
    if isinstance(location, Path):
        location.open("rb").close()  # a missing file is not to be called a damaged one
        options |= local
    with understood(), uproot.open({str(location): None}, **options) as file:
        yield Folder(file)


@contextmanager
def understood() -> Iterator[None]:
    """uproot reports damage through many kinds of exception."""
    try:
        yield
    except (InputError, ImportError, SeleffWarning, MemoryError):
        raise
    except Exception as error:
        reason = f"{type(error).__name__}: {' '.join(str(error).split())[:160]}"
        if isinstance(error, FileNotFoundError | ConnectionError | TimeoutError):
            raise InputError(f"the file cannot be reached ({reason})") from None
        raise InputError(
            f"the ROOT file is damaged or cut short, or holds what uproot cannot read ({reason})"
        ) from None


@cache
def _classes() -> dict[str, Any]:
    """uproot's classes, and the two without which it cannot read a canvas."""

    def nothing(*_: Any) -> None:
        """A TQObject stores no bytes at all."""

    def canvas(self: Any, chunk: Any, cursor: Any, context: Any, file: Any) -> None:
        """A TCanvas is a TPad and its window, which is passed over."""
        pad = file.class_named("TPad")
        self._bases.append(pad.read(chunk, cursor, context, file, self._file, self._parent))
        cursor.move_to(self._cursor.index + self._num_bytes)

    methods: dict[str, dict[str, Any]] = {
        "TQObject": {"read_numbytes_version": nothing, "read_members": nothing},
        "TCanvas": {"read_members": canvas},
    }
    models = {n: type(f"Model_{n}", (uproot.model.Model,), own) for n, own in methods.items()}
    return {**uproot.classes, **models}


class Folder:
    """A directory, a list or a canvas. An object's path is the names that lead to it."""

    def __init__(self, holder: Any) -> None:
        self._entries: dict[str, Entry] = {}
        self._cycles: dict[str, Entry] = {}
        if hasattr(holder, "classnames"):  # its own look-up would split a name at / and :
            for key in sorted(holder._keys, key=lambda key: key.fCycle):
                entry = self._entries[key.fName] = Entry(key.fClassName, key.get)
                self._cycles[f"{key.fName};{key.fCycle}"] = entry
            return
        for item in holder.member("fPrimitives") if holder.has_member("fPrimitives") else holder:
            if name := getattr(item, "all_members", {}).get("fName"):
                copies = (f"{name};{n}" for n in range(2, len(self._entries) + 3))
                free = next(n for n in (str(name), *copies) if n not in self._entries)
                self._entries[free] = Entry(item.classname, lambda item=item: item)  # type: ignore[misc]

    def walk(self, lists: bool = True) -> dict[str, Entry]:
        """Everything in here and below, by path."""
        found = {}
        for name, entry in self._entries.items():
            found[name] = entry
            if entry.kind in _FOLDERS + _LISTS * lists:
                found |= {f"{name}/{n}": e for n, e in Folder(entry.load()).walk(lists).items()}
        return found

    def find(self, path: str) -> Entry | None:
        named = self._entries | self._cycles
        if path in named:
            return named[path]
        for name, entry in named.items():
            if path.startswith(f"{name}/") and entry.kind in _FOLDERS + _LISTS:
                inner = Folder(entry.load()).find(path[len(name) + 1 :])
                if inner is not None:
                    return inner
        return self.find(path.strip("/")) if path != path.strip("/") else None

    def __getitem__(self, path: str) -> Entry:
        if (found := self.find(path)) is None:
            raise unknown("key", path, self.walk())
        return found

    def require_keys(self) -> None:
        if not self._entries:
            raise InputError(
                "the ROOT file shows no keys, so it is damaged or was never closed; ROOT can often "
                "recover it: hadd recovered.root this.root"
            )


def of_key(file: Folder, key: str | None, options: Options) -> Part:
    """What lies at `key`; with no key, the only object that fits."""
    file.require_keys()
    if key and "," in key and file.find(key) is None:
        options.allow("a pair of histograms named in the key", "flow", "prior")
        options = with_pair(options, *map(str.strip, key.split(",", 1)))
        key = None
    if options.total is not None or options.failed is not None:
        if options.passed is None or (key and file[key].kind in trees.CLASSES):
            raise InputError(
                "passed, and total or failed, name two histograms; a tree's denominator is its "
                "selection"
            )
        names = {role: f"{key}/{name}" if key else name for role, name in pair_in(options).items()}
        found = {role: histogram(file, name) for role, name in names.items()}
        return of_pair(**found, flow=options.flow).noting(**names)

    if key is None or file[key].kind in _FOLDERS + _LISTS:
        inside = file if key is None else Folder(file[key].load())
        key = "/".join(filter(None, [key, _only(inside, options)]))
    entry = file[key]
    if entry.kind not in ("TEfficiency", *trees.CLASSES) and not entry.kind.startswith(_HISTOGRAMS):
        raise InputError(f"{key!r} is a {entry.kind}; {_USABLE}")
    return of_object(entry.load(), options, repr(key)).noting(key=key)


def of_object(found: Any, options: Options, name: str) -> Part:
    """What an object that uproot has opened holds."""
    kind = found.classname
    if kind == "TEfficiency":
        return of_efficiency(found, options)
    if kind in trees.CLASSES:
        return trees.of_tree(found, options)
    if kind.startswith(_HISTOGRAMS) and any(any(root_labels(axis)) for axis in found.axes):
        options.allow("a cutflow", "prior")
        return of_steps(found)
    raise InputError(f"{name} is a {kind}; {_USABLE}")


def histogram(file: Folder, key: str) -> Any:
    entry = file[key]
    if not entry.kind.startswith((*_HISTOGRAMS, "TProfile")) or entry.kind == "TH2Poly":
        raise InputError(f"{key!r} is a {entry.kind}, not a histogram with plain bins")
    return entry.load()


def efficiencies(file: Folder) -> list[str]:
    """The keys of all TEfficiency objects, and of histograms whose names make them a pair."""
    file.require_keys()
    kinds = {path: entry.kind for path, entry in file.walk().items()}
    keys = [path for path, kind in kinds.items() if kind == "TEfficiency"]
    for path in (path for path, kind in kinds.items() if kind.startswith(_HISTOGRAMS)):
        totals, failing = (
            [
                f"{path},{other}"
                for other in partners(path, failing)
                if kinds.get(other) == kinds[path]
            ]
            for failing in (False, True)
        )
        keys += totals or failing
    return keys


def _only(folder: Folder, options: Options) -> str:
    wanted = trees.CLASSES if options.passed else ("TEfficiency",)
    for lists in (False, True):  # what is drawn on a canvas is mostly a copy
        entries = folder.walk(lists)
        if fitting := [name for name, entry in entries.items() if entry.kind in wanted]:
            break
    if options.passed and len(fitting) > 1:  # NanoAOD has trees of runs beside that of its events
        held = {name: trees.names_held(entries[name].load(), options) for name in fitting}
        fitting = [name for name in fitting if held[name] == max(held.values())]
    if len(fitting or entries) != 1:
        listed = ", ".join(f"{name} ({entry.kind})" for name, entry in list(entries.items())[:40])
        raise InputError(f"say which object to read, as file.root:key. There are: {listed}")
    return next(iter(fitting or entries))
