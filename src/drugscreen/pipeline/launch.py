"""Starting Snakemake on the workflow, and following what it does."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from drugscreen.core.notes import InputError
from drugscreen.datasets.catalog import SETS, public_source
from drugscreen.datasets.locations import is_provided
from drugscreen.datasets.secrets import hidden
from drugscreen.pipeline import events
from drugscreen.settings import BUNDLE, CHECKOUT, require_sample_kind

Event = dict[str, Any]
_SETS_CORES = re.compile(r"--(jobs|profile|executor)|-[je]")
_AN_ERROR = re.compile(r"(?im)^.*(?:error:|killed|segmentation fault|died with).*$")
_MOST_ERRORS = 3
INTERRUPTED = "The run was interrupted. Run it again, and it resumes."

DEFAULT_SCREEN = "gdsc2"


def command(options: list[str], configfile: Path | None = None) -> list[str]:
    """Return the command that runs Snakemake on the workflow with these options.

    `--profile slurm` means the bundled profile. By default all cores are used.
    """
    options, slurm = list(options), str(BUNDLE / "workflow/profiles/slurm")
    for i, option in enumerate(options):
        if option == "--profile=slurm":
            options[i] = f"--profile={slurm}"
        elif option == "slurm" and options[:i][-1:] == ["--profile"]:
            options[i] = slurm
    # Snakemake takes the last of several --cores. A profile or a cluster brings its own number.
    has_own = "SNAKEMAKE_PROFILE" in os.environ or any(map(_SETS_CORES.match, options))
    cores = [] if has_own else ["--cores", "all"]
    # --configfile takes any number of words, so another option must follow it.
    first = ["--configfile", str(configfile)] if configfile else []
    start = [sys.executable, "-P", "-m", "drugscreen.pipeline.driver", *first, *cores]
    return [*start, "--snakefile", str(BUNDLE / "Snakefile"), *options]


@contextlib.contextmanager
def config_file(config: Mapping[str, Any]) -> Iterator[Path]:
    """Yield a temporary config file in the working folder, which a cluster's jobs can see.

    `--config` would not do, as it reinterprets text.
    """
    with tempfile.TemporaryDirectory(dir=".") as folder:
        path = Path(folder, "config.json").absolute()
        path.write_text(json.dumps(config))
        yield path


@dataclass(frozen=True)
class Ending:
    """How a run of Snakemake ended, and the events that it reported."""

    status: int
    events: list[Event]
    said: str  # Snakemake's standard error
    stopped_by: signal.Signals | None = None

    def last(self, kind: str) -> Event | None:
        """Return the last event of a kind, or None."""
        return next((event for event in reversed(self.events) if event["kind"] == kind), None)

    def raise_if_failed(self) -> None:
        """Raise an `InputError` with the cause if the run failed, or a KeyboardInterrupt."""
        if self.status and self.stopped_by is signal.SIGINT:
            raise KeyboardInterrupt(INTERRUPTED)
        if self.status:
            raise InputError(self.cause())

    def cause(self) -> str:
        """Return why the run failed, and the remedy: our own error, or else Snakemake's."""
        if self.stopped_by:
            return INTERRUPTED
        if ours := self.last("error"):
            return ours["text"].removeprefix("Error: ")
        if failed := [event for event in self.events if event.get("logs")]:
            return _cause_in_logs(failed, self.said)
        faults = [event["text"] for event in self.events if event["kind"] == "fault"]
        text = faults[0] if faults else "".join(self.said.strip().splitlines()[-1:])
        text = re.split(r"\n(?:Wildcards:|Traceback|  File )", text)[0]
        text = re.split(r"\w*(?:Error|Exception)(?: in [^\n]*)?:\s+|: error: ", text)[-1].strip()
        return hidden(text) or INTERRUPTED


def _cause_in_logs(failed: list[Event], said: str) -> str:
    """Return why jobs failed that sent no error of their own: the first errors in their logs.

    A cluster fails all the jobs of a group together. What a local job prints is in `said`.
    """
    logs = [(event["rule"], Path(log)) for event in failed for log in event["logs"]]
    for rule, log in logs:
        if log.is_file() and (errors := _first_errors(log.read_text(errors="replace"))):
            return f"A job of the rule `{rule}` failed. Its log, {log}, says:\n{errors}"
    rule, log = logs[0]
    return f"A job of the rule `{rule}` failed; see {log}. Snakemake says:\n{_first_errors(said)}"


def _first_errors(text: str) -> str:
    return hidden("\n".join(_AN_ERROR.findall(text)[:_MOST_ERRORS]))


def follow(arguments: list[str], show: Callable[[Event], None]) -> Ending:
    """Run Snakemake, and pass each event to `show`. Its standard output is not captured."""
    Path(".snakemake").mkdir(exist_ok=True)
    seen: list[Event] = []
    with (
        tempfile.NamedTemporaryFile("r", dir=".snakemake", prefix="events.") as feed,
        tempfile.TemporaryFile() as stderr,
    ):
        environment = os.environ | {events.VARIABLE: str(Path(feed.name).absolute())}
        if CHECKOUT:  # so that the plugin is found
            environment["PYTHONPATH"] = os.pathsep.join([str(CHECKOUT), *sys.path[1:]])
        child = subprocess.Popen(
            [*arguments, "--logger", "drugscreen"], stderr=stderr, env=environment
        )
        rest, running = "", True
        with _passing_signals(child) as received:
            while running:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    running = child.wait(0.1) is None
                *lines, rest = (rest + feed.read()).split("\n")
                for line in lines:
                    with contextlib.suppress(json.JSONDecodeError):  # two nodes wrote at once
                        seen.append(json.loads(line))
                        show(seen[-1])
        stderr.seek(0)
        said = stderr.read().decode(errors="replace")
        return Ending(child.returncode, seen, said, received[0] if received else None)


@contextlib.contextmanager
def _passing_signals(child: subprocess.Popen[bytes]) -> Iterator[list[signal.Signals]]:
    """Pass signals on to Snakemake, which must end its jobs and unlock. Yield those seen."""
    received = []

    def forward(number: int, _: object) -> None:
        received.append(signal.Signals(number))
        with contextlib.suppress(OSError):  # with no terminal
            if number == signal.SIGINT and os.tcgetpgrp(0) == os.getpgrp():
                return  # Ctrl-C has reached it already
        child.send_signal(number)

    main = threading.current_thread() is threading.main_thread()
    before = {n: signal.signal(n, forward) for n in (signal.SIGINT, signal.SIGTERM) if main}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        child.terminate()


def implied_by_rank(samples: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that `rank` adds to the user's config, which is `given`.

    Without a screen of the user's own, it is GDSC2.
    """
    require_sample_kind(given.get("sample_kind"))
    if not is_provided(public_source("new_expression", samples)):
        samples = str(Path(samples).expanduser().absolute())  # whatever --directory says
    implied: dict[str, Any] = {"new_expression": samples, "protocol": "screen"}
    implied["new_response"] = None  # a config file's would be of other samples
    if not given.get("response"):
        implied["response"] = DEFAULT_SCREEN
    if str(given.get("response") or DEFAULT_SCREEN).lower() in SETS and "gene_info" not in given:
        implied["gene_info"] = "ncbi"  # the public RNA-seq has symbols, and samples often do not
    return implied
