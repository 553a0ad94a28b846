"""A batch as one wide table in a Parquet or CSV file, written and read in pieces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pyomo_gas.io.outputs import Output
from pyomo_gas.io.seals import BLANK_SEAL
from pyomo_gas.io.tables import write_csv
from pyomo_gas.quantities import QUANTITIES, quantity_of
from pyomo_gas.results.records import OBJECTIVES

FORMAT_VERSION = 1
_ROW_GROUP_VALUES = 4_000_000
_SUMMARY_UNITS = {
    "min_pressure": "Pa",
    "min_gauge_pressure": "Pa",
    "pressure_drop": "Pa",
    "unserved": "kg/s",
}


def _heading(quantity: str, id: str) -> str:
    kind = "flow" if quantity.endswith("_flow") and ":" not in quantity else quantity_of(quantity)
    return f"{quantity}:{id}" + (f" [{QUANTITIES[kind].si}]" if kind else "")


def write_table(
    output: Output,
    summary: pd.DataFrame,
    columns: Sequence[tuple[str, str]],
    blocks: Iterable[np.ndarray],
    objective: str | None = None,
) -> None:
    """Write each scenario's summary and values; `blocks` are the values, some rows at a time."""
    units = dict(_SUMMARY_UNITS)
    if objective and OBJECTIVES[objective]:
        units |= dict.fromkeys(("objective_value", "objective_bound"), OBJECTIVES[objective])
    front = summary.rename(columns={k: f"{k} [{unit}]" for k, unit in units.items()})
    front = front.reset_index(drop=True)
    front.insert(0, "scenario", [str(label) for label in summary.index])
    if objective:
        front.insert(1, "objective", objective)
    front["format_version"] = FORMAT_VERSION
    headings = [_heading(*column) for column in columns]
    with output.draft() as draft:
        if output.suffix == ".csv":
            values = (row.tolist() for block in blocks for row in block)
            rows = ([*a, *b] for a, b in zip(front.itertuples(index=False), values, strict=True))
            write_csv([*front.columns, *headings], rows, draft)
        else:
            _write_parquet(draft, front, headings, blocks)


def _regrouped(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Join blocks, since each row group costs metadata for every one of many columns."""
    held: list[np.ndarray] = []
    for block in blocks:
        held.append(block)
        if len(held) * block.size >= _ROW_GROUP_VALUES:
            yield np.concatenate(held)
            held = []
    if held:
        yield np.concatenate(held)


def _write_parquet(
    path: Path, front: pd.DataFrame, headings: list[str], blocks: Iterable[np.ndarray]
) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    first = pa.Table.from_pandas(front, preserve_index=False)
    fields = [*first.schema, *((name, pa.float64()) for name in headings)]
    schema = pa.schema(fields, {"seal": BLANK_SEAL})
    done = 0
    with pq.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
        for block in _regrouped(blocks):
            arrays = [*first.slice(done, len(block)).columns, *map(pa.array, block.T.copy())]
            writer.write_table(pa.Table.from_arrays(arrays, schema=schema))
            done += len(block)


def read_values(path: Path, columns: Sequence[tuple[str, str]], wanted: np.ndarray) -> np.ndarray:
    """Return some of the value `columns`, by position, from a table that was just written."""
    if path.suffix.lower() == ".parquet":
        return pd.read_parquet(path, columns=[_heading(*columns[k]) for k in wanted]).to_numpy()
    offset = len(pd.read_csv(path, nrows=0).columns) - len(columns)
    # Through text, because not every version of pandas parses a float to its last bit.
    return pd.read_csv(path, usecols=wanted + offset, dtype=object).to_numpy(float)
