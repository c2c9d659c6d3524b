"""The record of what was read: plain values by name, so that any file format can hold it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

_COUNTED = ("read", "unselected", "kept")
_OTHERWISE = "; in other files "
_CAUSES = {"nan": "with a missing value", "outside": "outside the bins"}


def joined(one: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    """The record of two reads whose events were added."""
    both = {**one, **other}
    for name in one.keys() & other.keys():
        if name in ("files", "skipped"):
            both[name] = (*one[name], *other[name])
        elif name in _COUNTED:
            both[name] = one[name] + other[name]
        elif other[name] not in one[name].split(_OTHERWISE):
            both[name] = one[name] + _OTHERWISE + other[name]
        else:
            both[name] = one[name]
    return both


def lines(record: Mapping[str, Any], dropped: Mapping[str, int]) -> list[tuple[str, str]]:
    """The record in words, each line with a label."""
    found = []
    if files := record.get("files"):
        shown = files if len(files) <= 4 else (*files[:2], f"{len(files) - 3:,} more", files[-1])
        found.append(("files" if len(files) > 1 else "file", ", ".join(shown)))
    found += [
        (name, value) for name, value in record.items() if isinstance(value, str) and name != "unit"
    ]
    if "read" in record:
        left = [f"{record['unselected']:,} not selected"] * bool(record["unselected"])
        left += [f"{count:,} {_CAUSES.get(cause, cause)}" for cause, count in dropped.items()]
        text = (
            f"{record['kept']:,} kept of {record['read']:,}; left out: {', '.join(left) or 'none'}"
        )
        found.append((record["unit"], text))
    return found + [("skipped", reason) for reason in record.get("skipped", ())]


def without_repeats(found: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """`what_was_read`, in which a line that holds for both data and mc stands once."""

    def as_of(label: str, old: str, new: str) -> str:
        return f" {label}".replace(f" {old} ", f" {new} ", 1).replace("  ", " ").strip()

    kept, every = [], set(found)
    for label, text in found:
        twins = [
            as_of(label, *pair)
            for pair in (("data", "mc"), ("data simulation", "mc"), ("mc", "data"))
        ]
        of_data, of_templates, of_mc = (t != label and (t, text) in every for t in twins)
        if not (of_templates or of_mc):
            kept.append((as_of(label, "data", "") if of_data else label, text))
    return kept


def what_was_read(scenario: Scenario) -> list[tuple[str, str]]:
    """`lines` of a scenario, and of its parts under their names."""
    parts = scenario.parts.items()
    inner = [(f"{name} {label}", text) for name, p in parts for label, text in what_was_read(p)]
    return lines(scenario.provenance, scenario.dropped) + inner
