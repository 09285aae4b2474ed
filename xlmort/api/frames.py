"""A data frame of people, read a column at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.arrays import Floats, Ints, Mask
from xlmort.reading.cells import Cell, DecimalMark, Range, tidy_cell
from xlmort.reading.lives.columns import CellColumn, LongList


@dataclass(frozen=True)
class FrameColumn:
    values: "pd.Series[Any]"

    def __len__(self) -> int:
        return len(self.values)

    def at(self, rows: Ints) -> "FrameColumn":
        return FrameColumn(self.values.iloc[rows])

    def cells(self) -> list[Cell]:
        return list(map(tidy_cell, self.values.astype(object).where(self.values.notna(), None)))

    def blanks(self) -> Mask:
        return (self.values.isna() | self.values.isin([""])).to_numpy(copy=True)

    def codes(self) -> Ints:
        return np.asarray(pd.factorize(self.values, use_na_sentinel=False)[0], dtype=np.int64)

    def plain(self, mark: DecimalMark) -> Floats:
        is_numeric = self.values.dtype.kind in "fiu"
        return self.values.to_numpy(float, copy=True, na_value=np.nan) if is_numeric else np.full(len(self), np.nan)

    def rows_with(self, pattern: str) -> Ints:
        return CellColumn(self.values.tolist() if self.values.dtype.kind in "OSU" else []).rows_with(pattern)


def long_list(frame: pd.DataFrame, name: str) -> LongList:
    columns = [FrameColumn(frame.iloc[:, n]) for n in range(frame.shape[1])]
    return LongList(Range([list(map(tidy_cell, frame.columns))], name), columns, 1)
