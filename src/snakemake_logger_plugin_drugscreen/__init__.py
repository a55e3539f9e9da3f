"""Passes Snakemake's progress and errors on to drugscreen's terminal: --logger drugscreen.

Every Snakemake in this environment imports this module as it starts. So it does not import
drugscreen, of which a workflow may want another copy, and has its own `emit`.
"""

import json
import os
from logging import ERROR, LogRecord
from pathlib import Path

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent


def emit(kind: str, **content: object) -> None:
    """Append an event to the file that drugscreen's terminal follows."""
    with Path(os.environ.get("DRUGSCREEN_EVENTS", os.devnull)).open("a", encoding="utf-8") as file:
        file.write(json.dumps({"kind": kind, **content}) + "\n")


class LogHandler(LogHandlerBase):
    """Turns Snakemake's log records into events."""

    writes_to_stream = writes_to_file = has_formatter = needs_rulegraph = False
    has_filter = True  # none, so that --quiet hides nothing from it

    def emit(self, record: LogRecord) -> None:
        said, event = vars(record), vars(record).get("event")
        if event == LogEvent.PROGRESS:
            emit("jobs", done=said["done"], total=said["total"])
        elif event == LogEvent.JOB_INFO:
            emit("job", rule=said["rule_name"])
        elif event == LogEvent.JOB_ERROR:
            emit("failed", rule=said["rule_name"], logs=list(map(str, said["log"])))
        elif event == LogEvent.GROUP_ERROR:  # its jobs' own errors follow
            emit("failed", rule=said["groupid"], logs=list(map(str, said["aux_logs"])))
        elif record.levelno >= ERROR:
            emit("fault", text=record.getMessage())
        elif record.getMessage().startswith("Nothing to be done"):
            emit("idle")
