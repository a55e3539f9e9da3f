"""What a user can tell the readers, where a file does not say."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Options:
    """Each is the config key of the same name; None means to work it out."""

    encoding: str | None = None
    decimal: str | None = None
    genes_in: str | None = None
    expression_sheet: str | None = None
    response_sheet: str | None = None
    response_column: str | None = None
    cell_line_column: str | None = None
    drug_column: str | None = None
    dose_column: str | None = None
    expression_column: str | None = None
    separate_by: list[str] | None = None
    average_over: list[str] | None = None
    log_response: bool | None = None

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Options":
        return cls(**{field.name: settings.get(field.name) for field in fields(cls)})
