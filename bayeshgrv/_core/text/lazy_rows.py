"""Rows that are split into entries only when they are asked for."""

from collections.abc import Callable, Sequence
from typing import Any


class LazyRows(Sequence[list[str]]):
    """A survey's catalogue has 20 million entries, which as text would take gigabytes. One star's are needed.

    `row_at` returns a row's entries, and `column_at` a column's, where that is quicker than every row.
    """

    def __init__(
        self,
        count: int,
        row_at: Callable[[int], list[str]],
        column_at: Callable[[int], list[str]] | None = None,
    ) -> None:
        self._rows, self._row_at, self._column_at = range(count), row_at, column_at
        self._columns: dict[int, list[str]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        rows = self._rows[index]
        return [self._row_at(row) for row in rows] if isinstance(rows, range) else self._row_at(rows)

    def column(self, index: int) -> list[str]:
        """Return one entry of every row."""
        if index not in self._columns:
            self._columns[index] = self._column_at(index) if self._column_at else [row[index] for row in self]
        return self._columns[index]
