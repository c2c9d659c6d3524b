"""A table to be read: rows of text and of values with errors, whatever shows them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rich.cells import cell_len

from seleff._format import with_errors


class Number(NamedTuple):
    """A value and the sizes of its two errors, rounded together; all times 10 to a `power`."""

    value: str
    up: str
    down: str
    power: str = ""

    @classmethod
    def of(cls, value: float, low: float, high: float) -> Number | str:
        if math.isnan(value):
            return ""
        parts = with_errors(value, low, high)
        powers = {part.partition("e")[2] for part in parts}
        if len(powers) > 1:
            return cls(*parts)
        centre, up, down = (part.partition("e")[0] for part in parts)
        return cls(centre, up, down, powers.pop())

    def padded(self, width: int = 0) -> str:
        errors = f"\u00b1 {self.up}" if self.up == self.down else f"+{self.up} -{self.down}"
        return (
            f"({self.value} {errors})e{self.power}"
            if self.power
            else f"{self.value:<{width}} {errors}"
        )

    def latex(self) -> str:
        parts = self.value, self.up, self.down
        centre, up, down = (re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", v) for v in parts)
        text = rf"{centre} \pm {up}" if up == down else f"{{{centre}}}^{{+{up}}}_{{-{down}}}"
        text = rf"({text}) \times 10^{{{self.power}}}" if self.power else text
        return f"${text}$".replace("inf", r"\infty")

    def typeset(self) -> str:
        """The number as text, with a real minus sign."""
        return str(self).replace(" -", " \u2212")

    def __str__(self) -> str:
        return self.padded()


Cell = str | Number


@dataclass(frozen=True)
class Table:
    """Rows under a head, with an optional title."""

    head: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    #: The columns of counts. They are set flush right, and go first where room is short.
    counts: Sequence[int] = ()
    #: How many rows were left out.
    more: int = 0

    def without(self, columns: Sequence[int]) -> Table:
        """The table without the columns that have these numbers."""
        kept = [i for i in range(len(self.head)) if i not in columns]
        rows = [[row[i] for i in kept] for row in self.rows]
        counts = [kept.index(i) for i in self.counts if i in kept]
        return replace(self, head=[self.head[i] for i in kept], rows=rows, counts=counts)

    def trimmed(self) -> Table:
        """The table without the columns that hold nothing."""
        return self.without([i for i in range(len(self.head)) if not any(r[i] for r in self.rows)])

    def lines(self, tight: bool = False) -> list[str]:
        """The head and each row, padded into columns; if `tight`, with no space to spare."""
        columns = []
        for i, name in enumerate(self.head):
            cells = [row[i] for row in self.rows]
            lead = max((len(c.value) for c in cells if isinstance(c, Number)), default=0)
            texts = [name]
            for cell in cells:
                if isinstance(cell, Number):
                    texts.append(cell.padded(0 if tight else lead))
                else:
                    texts.append("!" if tight and not name and cell == "caution" else cell)
            texts = [text.replace("\n", " ") for text in texts]
            width = max(map(cell_len, texts))
            padded = ((text, " " * (width - cell_len(text))) for text in texts)
            columns.append([gap + t if i in self.counts else t + gap for t, gap in padded])
        gap = " " if tight else "  "
        return [gap.join(line).rstrip() for line in zip(*columns, strict=True)]

    def __str__(self) -> str:
        more = [f"and {self.more:,} more rows"] * bool(self.more)
        return "\n".join([*[self.title] * bool(self.title), *self.lines(), *more])


def count_text(count: float) -> str:
    """A count in full, and a sum of weights to five digits."""
    return f"{count:.0f}" if abs(count) >= 1e4 and abs(count) < 1e15 else f"{count:.5g}"
