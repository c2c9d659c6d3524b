"""Tables whose cells have types: Parquet and data frames."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from seleff._lazy import pa, pq
from seleff.readers.tables.sheet import Rows, Sheet

CHUNK = 200_000


class Columnar(Sheet):
    """`batches` takes the places of some columns, and yields Arrow arrays of each."""

    def __init__(
        self,
        header: Sequence[str],
        batches: Callable[[Sequence[int]], Iterable[Sequence[Any]]],
        nested: Sequence[str] = (),
    ) -> None:
        super().__init__(header, nested)
        self._batches = batches

    def chunks(self, places: Sequence[int]) -> Iterator[Rows]:
        first = 1
        for columns in self._batches(places):
            if count := len(columns[0]):
                plain = (c.storage if isinstance(c, pa.ExtensionArray) else c for c in columns)
                yield Rows(self, first + np.arange(count), dict(zip(places, plain, strict=True)))
            first += count


def of_parquet(stream: IO[bytes]) -> Sheet:
    file = pq.ParquetFile(stream)
    schema = file.schema_arrow

    def batches(places: Sequence[int]) -> Iterator[Sequence[Any]]:
        names = [schema.names[i] for i in places]
        for batch in file.iter_batches(CHUNK, columns=names):
            yield [batch[name] for name in names]

    kinds = [getattr(field.type, "storage_type", field.type) for field in schema]
    nested = [n for n, kind in zip(schema.names, kinds, strict=True) if pa.types.is_nested(kind)]
    return Columnar(schema.names, batches, nested)


def of_frame(frame: Any) -> Sheet:
    """A pandas table. An index that says more than the rows' numbers becomes its first columns."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for name, column in frame.items():
        # The bins of pd.cut
        if hasattr(bins := getattr(column.dtype, "categories", column.array), "left"):
            bins = column.astype(bins.dtype).array
            columns += [(f"{name}_low", bins.left), (f"{name}_high", bins.right)]
        else:
            columns.append((str(name), column))

    def as_arrow(column: Any) -> Any:
        try:
            array = pa.array(column, from_pandas=True)
        except pa.ArrowException:  # numbers and text in one column
            array = pa.array(map(str, column))
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array

    return Columnar(
        [n for n, _ in columns], lambda places: [[as_arrow(columns[i][1]) for i in places]]
    )
