"""How much a summary file may hold. A log on disk has no limit on its size."""

from __future__ import annotations

from ...core.errors import MteError

MAX_FILE_BYTES = 10 * 2**20
MAX_UPLOAD_BYTES = 50 * 2**20  # of a log, which is read in a stream
MAX_UNPACKED_BYTES = 50_000_000
MAX_JSON_DEPTH = 32
MAX_ROWS = 200_000
MAX_COLUMNS = 5_000
MAX_ENTRIES = 5_000_000
MAX_TABLES = 200


def check_size(size: int) -> None:
    """Refuse content that is too large to be a summary table."""
    if size > MAX_FILE_BYTES:
        raise MteError(
            f"The file holds {size / 2**20:,.1f} MB; the limit is {MAX_FILE_BYTES / 2**20:g} MB. "
            "Give one row per cell, or read a larger log from its CSV or Parquet file on disk."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows or columns."""
    for found, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_ENTRIES, "entries"),
    ):
        if found > limit:
            raise MteError(
                f"The table has more than {limit:,} {what}, which is the limit. Give one row per "
                "cell, or read a larger log from its CSV or Parquet file on disk."
            )
