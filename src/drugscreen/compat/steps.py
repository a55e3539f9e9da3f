"""How one script ran every step, where each rule now has its own."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from drugscreen.pipeline import job
from drugscreen.pipeline.steps import STEPS


def run_step(snakemake: Any, step: str, function: Callable[..., None] | None = None) -> None:
    """Call the step's functions, or this one, with `out, settings, *wildcards`."""
    calls = (resolve_name(f"drugscreen.{name}") for name in vars(STEPS[step])["calls"])
    with job.step(snakemake, step) as run:
        for call in [function] if function else calls:
            call(run.out, run.settings, *snakemake.wildcards)
