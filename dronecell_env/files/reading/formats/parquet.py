"""Parquet and GeoParquet."""

import json
from typing import TYPE_CHECKING

from .... import checks
from ....users.crowd import MAX_USERS
from ..table import MAX_CELLS, Column, Table
from .nested import members
from .packed import check_unpacked
from .source import POLYGONS, Source, parsing

if TYPE_CHECKING:
    import pyarrow  # type: ignore[import-untyped, import-not-found, unused-ignore]


def read(source: Source) -> Table:
    arrow, parquet = (checks.import_extra(name, "files") for name in ("pyarrow", "pyarrow.parquet"))
    with parsing("Parquet file"):
        about = parquet.read_metadata(arrow.BufferReader(source.data))
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    checks.integer("the number of rows", about.num_rows, 1, MAX_USERS)
    checks.integer("the number of rows × columns", about.num_rows * about.num_columns, 1, MAX_CELLS)
    check_unpacked(size)
    with parsing("Parquet file"):
        # Lists are left out, and a text is kept once however many rows repeat it: both can be huge unpacked.
        flat = [column.path for column in about.schema if not column.max_repetition_level]
        file = parquet.ParquetFile(arrow.BufferReader(source.data), read_dictionary=flat)
        stored = file.read(flat, use_threads=False).flatten()
        columns = [_cells(column.combine_chunks()) for column in stored.columns]
        geo = members(json.loads((about.metadata or {}).get(b"geo", "{}")))
    if not columns:
        raise ValueError("the Parquet file holds only lists; give each of x and y a column")
    table = Table.of_columns(stored.column_names, columns, "row")
    name = geo.get("primary_column")
    if name in table.header:
        table.shapes = table.header.index(name)
    elif f"{name}.x" in table.header and f"{name}.y" in table.header:
        table.position = table.header.index(f"{name}.x"), table.header.index(f"{name}.y")
    elif name is not None:
        raise ValueError("this GeoParquet file holds its shapes as lists; save it with the encoding WKB")
    else:
        if source.wanted in POLYGONS and any(isinstance(cell, bytes) for cell in table.sample[0]):
            raise ValueError(
                "it has no GeoParquet metadata to name its shapes and their reference system; "
                "save it as GeoParquet, or with the shapes as WKT"
            )
        return table
    crs = members(members(geo.get("columns")).get(str(name))).get("crs", "OGC:CRS84")
    table.crs = json.dumps(crs) if isinstance(crs, dict) else crs
    return table


def _cells(column: "pyarrow.Array") -> Column:
    import pyarrow

    if pyarrow.types.is_dictionary(column.type):
        texts = [*column.dictionary.to_pylist(), None]
        return [texts[index] for index in column.indices.cast("int64").fill_null(-1).to_pylist()]
    if pyarrow.types.is_duration(column.type):
        return column.cast(pyarrow.duration("us"), safe=False).to_pylist()
    if pyarrow.types.is_temporal(column.type):
        return column.cast("string").to_pylist()
    is_whole = pyarrow.types.is_integer(column.type) and not column.null_count
    if is_whole or pyarrow.types.is_floating(column.type):
        return column.to_numpy(zero_copy_only=False)
    return column.to_pylist()
