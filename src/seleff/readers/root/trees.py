"""The events of a TTree or an RNTuple."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from seleff._errors import InputError, choose, unknown
from seleff._lazy import ak
from seleff.readers.events.counting import from_chunks
from seleff.readers.file_counts import Part
from seleff.readers.options import OF_EVENTS, Options, listed

CHUNK = 200_000
CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple", "ROOT::Experimental::RNTuple")


def of_tree(tree: Any, options: Options) -> Part:
    options.allow("a tree", *OF_EVENTS)
    branches = _Branches(tree)
    if not branches.paths and not tree.num_entries:
        return Part(None, remark="the tree has no branches and no events")
    if options.passed is None:
        raise InputError(
            f"this is a tree, so name the branch that says which events passed. Its "
            f"{len(branches.paths)} branches begin with: {', '.join(list(branches.paths)[:40])}"
        )

    def chunks(names: list[str]) -> Iterator[_Entries]:
        places = {name: branches.find(name) for name in names}
        wanted = {path: tree[path] for path, _ in places.values()}
        for start, stop in _ranges(tree, list(wanted.values())):
            arrays = {
                path: branch.array(entry_start=start, entry_stop=stop)
                for path, branch in wanted.items()
            }
            yield _Entries(
                {n: in_fields(arrays[path], inner) for n, (path, inner) in places.items()}
            )

    return from_chunks(options, branches.has, chunks, branches.paths)


def names_held(tree: Any, options: Options) -> int:
    """How many of the names in the options' expressions are branches of this tree."""
    branches = _Branches(tree)
    texts = [*options.of_events, *(options.define or {}).values()]
    words = {word for text in texts for word in (text, *re.findall(r"[^\W\d][\w.]*", text))}
    words |= {f"{leg}{joint}pt" for leg in listed(options.pairs) for joint in "_."}
    return sum(map(branches.has, words))


def in_fields(values: Any, fields: list[str]) -> Any:
    """The member of a record, or of a record in that."""
    for name in fields:
        values = values[choose("member", name, ak.fields(values))]
    return values


def _ranges(tree: Any, branches: list[Any]) -> Iterator[tuple[int, int]]:
    """Runs of entries. They end where baskets do, so that none is unpacked twice."""
    if hasattr(tree, "cluster_summaries"):
        offsets = {cluster.num_first_entry for cluster in tree.cluster_summaries}
    else:
        offsets = set.intersection(*(set(b.entry_offsets) for b in branches)) if branches else set()
    ends = [0]
    for offset in sorted({*(int(n) for n in offsets if n < tree.num_entries), tree.num_entries}):
        while offset - ends[-1] > 10 * CHUNK:
            ends.append(ends[-1] + 5 * CHUNK)
        if offset - ends[-1] >= CHUNK or offset == tree.num_entries > ends[-1]:
            ends.append(offset)
    return pairwise(ends)


class _Branches:
    """Each branch goes by its dotted name, and by any end of that which no other branch shares."""

    def __init__(self, tree: Any) -> None:
        keys = tree.keys(full_paths=True)
        joint = "." if hasattr(tree, "cluster_summaries") else "/"
        parents = {key.rpartition(joint)[0] for key in keys}
        self.paths = {_dotted(key): key for key in keys if key not in parents}
        self._ends: dict[str, list[str]] = {}
        for name, key in self.paths.items():
            parts = name.split(".")
            for end in {key, *(".".join(parts[i:]) for i in range(1, len(parts)))}:
                self._ends.setdefault(end, []).append(name)

    def has(self, name: str) -> bool:
        return any(n in self.paths or n in self._ends for n in _starts(name))

    def find(self, name: str) -> tuple[str, list[str]]:
        """The branch's path, and the rest of the name, which picks a leaf or a member of it."""
        for start in _starts(name):
            found = [start] if start in self.paths else self._ends.get(start, [])
            if len(found) > 1:
                raise InputError(f"{start!r} could be any of {', '.join(found)}; write it in full")
            if found:
                return self.paths[found[0]], name[len(start) :].split(".")[1:]
        raise unknown("branch", name, self.paths)


def _starts(name: str) -> list[str]:
    """``a.b.c``, ``a.b`` and ``a``."""
    parts = name.split(".")
    if not all(map(str.isidentifier, parts[1:])):
        return [name]
    return [".".join(parts[:i]) for i in range(len(parts), 0, -1)]


def _dotted(path: str) -> str:
    """``Muon.pt`` for both ``Muon/pt`` and ``Muon./Muon.pt``, as a branch may repeat its parent."""
    parts: list[str] = []
    for branch in path.split("/"):
        own = branch.rstrip(".").split(".")
        shared = max(n for n in range(len(own)) if n == 0 or parts[-n:] == own[:n])
        parts += own[shared:]
    return ".".join(parts)


@dataclass(frozen=True)
class _Entries:
    arrays: Mapping[str, Any]

    def numbers(self, name: str) -> Any:
        return self.arrays[name]

    def texts(self, name: str) -> Any:
        if str(self.arrays[name].type.content) != "string":
            raise InputError(
                f"the branch {name!r} holds no words, and what it is compared with is no branch"
            )
        return self.arrays[name]
