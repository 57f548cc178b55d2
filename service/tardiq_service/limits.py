"""Limits on the size of input, each a `TARDIQ_*` variable."""

from pydantic import PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

MIB = 2**20


class Limits(BaseSettings):
    """Input past a limit is refused before the memory for it is spent."""

    model_config = SettingsConfigDict(
        env_prefix="TARDIQ_", env_ignore_empty=True, frozen=True, use_attribute_docstrings=True
    )

    max_body_bytes: PositiveInt = 100 * MIB
    """Size of a request body or a file."""
    max_unpacked_bytes: PositiveInt = 400 * MIB
    """Size of a gzipped file, a workbook or a Parquet file once unpacked."""
    max_rows: PositiveInt = 5_000_000
    """Rows of a file, and tickets in a request or a simulation."""
    max_columns: PositiveInt = 25_000
    """Columns of a file."""
    max_instants: PositiveInt = 25_000
    """Sampling instants in a day."""
    max_days: PositiveInt = 100_000
    """Days in one estimate, simulation or study."""
    max_cells: PositiveInt = 25_000_000
    """Days × instants in one estimate, simulation or study."""
    max_replications: PositiveInt = 100_000
    """Replications in one study."""
