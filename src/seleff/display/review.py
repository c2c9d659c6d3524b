"""What the page of a scale factor shows: the result, and the reasons to look at each bin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from seleff._validate import Index
from seleff.core import summary
from seleff.core.axes import bin_name
from seleff.display.document import Document
from seleff.display.report_lines import Line
from seleff.display.tables import Number

_WITHOUT_A_VALUE = {
    "empty": "data or mc has no events here, so there is no measurement",
    "undefined": "the weights sum to zero or less, so there is no measurement",
    "interpolated": "data or mc has no events here, so the value is that of the neighbours",
}


@dataclass(frozen=True)
class Bin:
    index: Index
    name: str
    #: None without a measurement.
    value: Number | str | None
    #: Its failed checks and cautions, each with its label.
    remarks: Sequence[Line]
    #: For each part that was fitted, the picture of its spectra as a PNG.
    spectra: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def has_failed(self) -> bool:
        return any(label == "PROBLEM" for label, _ in self.remarks)

    @property
    def anchor(self) -> str:
        return "-".join(["bin", *map(str, self.index)])


@dataclass(frozen=True)
class Review:
    name: str
    document: Document
    #: Those of data and of mc.
    parts: Mapping[str, Document]
    bins: Sequence[Bin]
    #: The pictures that open the page, those of data beside simulation, and the others.
    leading: Sequence[Path]
    compared: Sequence[Path]
    further: Sequence[Path]
    #: For each part whose shapes were varied, what came of it.
    shapes: Mapping[str, str]

    @property
    def doubtful(self) -> list[Bin]:
        """The bins that need a look: failed ones first, and those without a value last."""
        found = (one for one in self.bins if one.remarks)
        return sorted(found, key=lambda one: (not one.has_failed, one.value is None))

    @property
    def general(self) -> list[Line]:
        """The remarks that concern no single bin."""
        of_bins = {text for n in self.document.notices if n.flags.ndim for text in n.sentences()}
        return [line for line in self.document.remarks if line[1] not in of_bins]


def bins_of(document: Document) -> list[Bin]:
    """Every bin, in the summary's order."""
    scenario, found, bins = document.scenario, document.values, []
    status = np.broadcast_to(summary.status(scenario), scenario.bin_shape)
    notices = sorted(document.notices, key=lambda notice: not notice.is_failure)
    notices = [n for n in notices if n.flags.shape == scenario.bin_shape]
    for index in np.ndindex(scenario.bin_shape):
        remarks = [(n.label, n.words_for(index)) for n in notices if n.flags[index]]
        if (text := _WITHOUT_A_VALUE.get(str(status[index]))) is not None:
            remarks.append(("warning", text))
        ends = [float(v[index]) for v in (found.value, found.low, found.high)]
        name = bin_name(scenario.axes, index) if index else "all events"
        bins.append(Bin(index, name, None if np.isnan(ends[0]) else Number.of(*ends), remarks))
    return bins
