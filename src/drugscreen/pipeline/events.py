"""What a run tells the terminal that started it. A file carries it, from any node."""

import contextlib
import json
import logging
import os
from functools import cache
from typing import Any

from drugscreen.core.notes import Level, Note

VARIABLE = "DRUGSCREEN_EVENTS"


def emit(kind: str, **content: Any) -> None:
    """Append an event to the file that the terminal follows, if there is one."""
    if path := os.environ.get(VARIABLE):
        with contextlib.suppress(OSError), open(path, "a", encoding="utf-8") as file:  # noqa: PTH123
            file.write(json.dumps({"kind": kind, **content}) + "\n")


def is_followed() -> bool:
    """Return whether a `drugscreen` command started this run, and shows its events."""
    return VARIABLE in os.environ


@cache
def announce(note: Note) -> None:
    """Show a note from the Snakefile, once. That has no job's log to write to."""
    if is_followed():
        emit("warning", rule="", text=note, level=note.level)
    else:
        logging.getLogger("drugscreen").warning(note)


class Forward(logging.Handler):
    """A logging handler that turns a job's notes and errors into events."""

    def __init__(self, rule: str) -> None:
        super().__init__()
        self.rule = rule

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage().strip()
        if record.levelno >= logging.ERROR:
            emit("error", rule=self.rule, text=text)
        elif record.levelno >= logging.WARNING:
            level = record.msg.level if isinstance(record.msg, Note) else Level.WARNING
            emit("warning", rule=self.rule, text=text, level=level)
