"""Note whether the screen holds raw wells."""

from drugscreen.datasets.locations import local_path
from drugscreen.pipeline.job import step
from drugscreen.readers.response import holds_wells
from drugscreen.settings import Options
from drugscreen.store.files import write_json

with step(snakemake, "detect_wells") as run:
    screen = local_path(run.out, run.settings.response)
    has_wells = holds_wells(screen, Options.from_settings(run.settings))
    write_json(run.out.screen_kind, {"has_wells": has_wells})
