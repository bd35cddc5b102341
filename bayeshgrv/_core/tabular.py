"""Results that convert to pandas and astropy tables."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Tabular(ABC):
    """A result with rows."""

    @abstractmethod
    def _table(self) -> dict[str, Any]:
        """Return the columns by name."""

    def to_pandas(self) -> "pd.DataFrame":
        """Return the rows as a `pandas.DataFrame`."""
        import pandas as pd

        return pd.DataFrame(self._table())

    def to_astropy(self) -> Any:
        """Return the rows as an `astropy.table.Table`, with units on the velocity columns."""
        from astropy.table import Table

        columns = self._table()
        return Table(columns, units={name: "m/s" for name in columns if name.endswith("_m_s")})


def columns_of(result: Tabular) -> dict[str, Any]:
    """Return a result's columns by name, without the cost of importing pandas."""
    return result._table()
