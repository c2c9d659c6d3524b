"""Every ordered pair of an event's leptons, as a tag and a probe with a row of their own."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from seleff._errors import InputError
from seleff._lazy import ak, vector
from seleff._typing import Array
from seleff._wording import argument
from seleff.readers.events.columns import TRUE, as_column, is_jagged
from seleff.readers.expressions.evaluation import Columns

#: `vector`'s own names for the coordinates. Its renaming of the others warns under NumPy 2.5.
_GENERIC = {"pt": "rho", "eta": "eta", "phi": "phi", "mass": "tau"}
_ROLES = ("tag", "probe")
_MEMBER = re.compile(r"(tag|probe)\.([\w.]+)")
#: The distances of one of the two from the objects of another collection.
_DISTANCES = re.compile(r"delta_r\(\s*(tag|probe)\s*,\s*(\w+)\s*\)")


class Pairing:
    """The names that pairs add to a file's own, and the columns that each is made of.

    `legs` is the name of a collection, or what tells the two leptons of a row apart.
    """

    def __init__(self, legs: Any, exists: Callable[[str], bool]) -> None:
        legs = [legs] if isinstance(legs, str) else legs
        if not isinstance(legs, list | tuple) or not 0 < len(set(legs)) == len(legs) < 3:
            raise InputError(
                f"{argument('pairs')} names a collection such as Muon, or the marks of a row's two "
                f"leptons such as 1 and 2; got {legs!r:.60}"
            )
        self.legs, self._exists = [str(leg) for leg in legs], exists

    def has(self, name: str) -> bool:
        """Whether an expression may use this name."""
        is_ours = (
            name in ("mass", "delta_r") or _MEMBER.fullmatch(name) or _DISTANCES.fullmatch(name)
        )
        return bool(is_ours) or self._exists(name)

    def chunks(
        self, of_file: Callable[[list[str]], Iterable[Columns]], names: list[str]
    ) -> Iterator[Pairs]:
        """The file's chunks, with a row for each pair."""
        needed = [column for name in names for column in self._sources(name)]
        anchor = self.of_legs("pt")[0]
        for chunk in of_file(list(dict.fromkeys([anchor, *needed]))):
            yield Pairs(self, chunk, anchor)

    def of_legs(self, member: str) -> list[str]:
        """The column of a collection's member, or the columns of a row's two."""
        return [self.column(leg, member) for leg in self.legs]

    def column(self, leg: str, member: str) -> str:
        """Such as ``Muon_pt`` or ``pt1``."""
        spellings = self._spellings(leg, member)
        for name in filter(self._exists, spellings):
            return name
        raise InputError(f"{argument('pairs')} needs a column called {' or '.join(spellings)}")

    def is_worked_out(self, name: str) -> bool:
        """Whether it is the mass or the distance of a pair, and the file does not hold that."""
        return name in ("mass", "delta_r") and (len(self.legs) == 1 or not self._exists(name))

    @cached_property
    def momentum(self) -> list[str]:
        """The members of a lepton's momentum. Without a mass it has none."""
        has_mass = all(any(map(self._exists, self._spellings(leg, "mass"))) for leg in self.legs)
        return ["pt", "eta", "phi", *["mass"] * has_mass]

    def _spellings(self, leg: str, member: str) -> list[str]:
        after = [f"{member}{leg}", f"{member}_{leg}"] * (len(self.legs) == 2)
        return [*after, f"{leg}_{member}", f"{leg}.{member}"]

    def _sources(self, name: str) -> list[str]:
        if found := _MEMBER.fullmatch(name):
            return self.of_legs(found[2])
        if found := _DISTANCES.fullmatch(name):
            return [c for m in ("eta", "phi") for c in (*self.of_legs(m), self.column(found[2], m))]
        if self.is_worked_out(name):
            return [column for member in self.momentum for column in self.of_legs(member)]
        return [name]


class Pairs:
    """A chunk's pairs. An event's own columns are repeated for each of its pairs.

    Attributes
    ----------
    events
        The number of each pair's event within the chunk.
    """

    def __init__(self, pairing: Pairing, chunk: Columns, anchor: str) -> None:
        self._pairing, self._chunk = pairing, chunk
        values = as_column(anchor, chunk.numbers(anchor))
        if is_jagged(values) != (len(pairing.legs) == 1):
            holds = "a list" if is_jagged(values) else "one number"
            raise InputError(f"{anchor} holds {holds} for each event, so it gives no such pairs")
        lists = values if is_jagged(values) else ak.from_regular(np.zeros((len(values), 2)))
        pairs, counts = ak.argcombinations(lists, 2), ak.to_numpy(ak.num(lists))
        events = np.repeat(np.arange(len(counts)), counts * (counts - 1) // 2)
        starts = (np.cumsum(counts) - counts)[events]
        both = np.stack([starts + ak.to_numpy(ak.flatten(v)) for v in ak.unzip(pairs)], axis=1)
        #: Where each pair's tag and probe lie among all the chunk's leptons.
        self._places = {"tag": both.ravel(), "probe": both[:, ::-1].ravel()}
        self.events: Array = np.repeat(events, 2)
        self._counts = counts

    def numbers(self, name: str) -> Any:
        if found := _MEMBER.fullmatch(name):
            return self._of_all(found[2])[self._places[found[1]]]
        if found := _DISTANCES.fullmatch(name):
            return self._distances(found[1], found[2])
        if self._pairing.is_worked_out(name):  # alike in a pair's two orders
            tag, probe = self._momenta
            return np.repeat((tag + probe).tau if name == "mass" else tag.deltaR(probe), 2)
        return as_column(name, self._chunk.numbers(name))[self.events]

    def texts(self, name: str) -> Any:
        if not (found := _MEMBER.fullmatch(name)):
            return self._chunk.texts(name)[self.events]
        if len(self._pairing.legs) == 1:
            raise InputError(f"{name} is compared with a word, which is no column")
        both = [np.asarray(self._chunk.texts(c)) for c in self._pairing.of_legs(found[2])]
        return np.stack(both, axis=1).ravel()[self._places[found[1]]]

    def one_of_each_event(self, selection: Any, rng: np.random.Generator) -> Array:
        """The selection, with only one of each event's pairs left, by chance.

        That is chosen among all of them. Among the selected ones, an event with two good tags would
        count no more than one with a single tag, and the efficiency would be too low.
        """
        if is_jagged(selection):
            raise InputError("the selection of pairs holds a list for each; reduce it with any()")
        selected = np.broadcast_to(TRUE if selection is None else selection, self.events.shape)
        _, first, pairs = np.unique(self.events, return_index=True, return_counts=True)
        chosen, kept = first + rng.integers(pairs), np.zeros_like(selected)
        kept[chosen] = selected[chosen]
        return kept

    def _of_all(self, member: str) -> Array:
        """A member of all the chunk's leptons, event after event."""
        each = [as_column(c, self._chunk.numbers(c)) for c in self._pairing.of_legs(member)]
        if len(each) == 2:
            return np.stack(each, axis=1).ravel()
        if not is_jagged(each[0]) or not np.array_equal(ak.to_numpy(ak.num(each[0])), self._counts):
            raise InputError(f"{self._pairing.of_legs(member)[0]} has no entry for each lepton")
        return np.asarray(ak.to_numpy(ak.flatten(each[0])))

    @cached_property
    def _momenta(self) -> list[Any]:
        """Those of the tags and of the probes, in the first order of each pair."""
        given = {
            _GENERIC[name]: self._of_all(name).astype(float) for name in self._pairing.momentum
        }
        leptons = vector.array({"tau": np.zeros_like(given["rho"])} | given)
        return [leptons[self._places[role][::2]] for role in _ROLES]

    def _distances(self, role: str, collection: str) -> Any:
        def directions(eta: Any, phi: Any) -> Any:
            return vector.array({"rho": np.ones(len(eta)), "eta": 1.0 * eta, "phi": 1.0 * phi})

        others = [self.numbers(self._pairing.column(collection, m)) for m in ("eta", "phi")]
        if not all(map(is_jagged, others)):
            raise InputError(f"delta_r needs a collection of objects, but {collection} is none")
        counts = ak.to_numpy(ak.num(others[0]))
        own = directions(*(np.repeat(self.numbers(f"{role}.{m}"), counts) for m in ("eta", "phi")))
        flat = directions(*(ak.to_numpy(ak.flatten(values)).astype(float) for values in others))
        return ak.unflatten(np.asarray(own.deltaR(flat)), counts)
