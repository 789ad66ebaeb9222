"""The hypergraphs, vertices or hyperedges that a column names."""

from dataclasses import dataclass

import numpy as np

from hwl_torch.io.coding import first_rows, number_within
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import Column
from hwl_torch.support.checks import brief, first_true


@dataclass(frozen=True)
class Items:
    """Numbered by hypergraph, and then as they first appear."""

    field: str
    column: Column
    of_row: np.ndarray  # (num_rows,), -1 where the cell is empty
    first_row: np.ndarray  # (num_items,)
    owner: np.ndarray  # (num_items,) the hypergraph of each

    def __len__(self) -> int:
        return len(self.first_row)

    def title(self, row: int) -> str:
        return f"{self.field} {brief(self.column.cell(row))}"

    def ids(self) -> np.ndarray:
        column = self.column
        if column.is_numeric:
            return arrow.to_numpy(column.values)[column.codes[self.first_row]]
        return np.fromiter(column.objects(), object)[column.codes[self.first_row]]

    def gather(
        self, values: np.ndarray, is_given: np.ndarray
    ) -> tuple[np.ndarray, int | None, int | None]:
        """For each item the first row that gives a value, or -1.

        Then the first row whose value has no item, and the first that contradicts an earlier one.
        """
        first, stray = self.first_row, first_true(is_given & (self.of_row < 0))
        if stray is not None or not len(first):
            return first, stray, None
        if not is_given.all():
            first = first_rows(np.where(is_given, self.of_row, -1), len(self))
        return first, None, first_true((values[first][self.of_row] != values) & is_given)


def find_items(field: str, column: Column, owner: np.ndarray) -> Items:
    """`owner` has the hypergraph of each row. Ids are local to a hypergraph."""
    of_row, first_row = number_within(owner, column.codes, len(column.values))
    return Items(field, column, of_row, first_row, owner[first_row])
