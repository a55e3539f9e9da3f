"""The commands that start Snakemake, and `drugscreen init`, which writes their config."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

from drugscreen.core.notes import InputError
from drugscreen.settings import BUNDLE

CONFIG = Path("drugscreen.yaml")  # `init` writes it, and `run`, `check` and `rank` read it

WORKFLOW_COMMANDS = {
    "demo": "run on a simulated screen",
    "check": "read and match the inputs, and say what was found",
    "run": "run the workflow in this folder",
    "rank": "rank a screen's drugs for new samples; the screen is GDSC2, unless one is set",
}


def run_workflow_command(name: str, options: list[str]) -> None:
    """Run one of the commands that start Snakemake, which parses the options."""
    configfile = BUNDLE / "config/demo.yaml" if name == "demo" else None
    if not configfile and CONFIG.exists() and not any(o.startswith("--configf") for o in options):
        configfile = CONFIG
        print(f"Using {CONFIG}.", file=sys.stderr)
    if name == "demo":
        print("The demo's data are simulated.", file=sys.stderr)
    if name == "rank":
        _rank(options, configfile)
    else:
        _snakemake(["check", *options] if name == "check" else options, configfile)


def _snakemake(options: list[str], configfile: Path | None, returns: bool = False) -> None:
    """Run Snakemake behind our terminal.

    A verbose run replaces this process, unless it `returns`.
    """
    from drugscreen.pipeline.launch import command
    from drugscreen.pipeline.terminal import show_run

    arguments = command([option for option in options if option != "--verbose"], configfile)
    if not {"--verbose", "--logger"} & set(options):
        ending, _ = show_run(arguments, checklist="check" not in options)
        ending.raise_if_failed()
    elif not returns:
        os.execv(sys.executable, arguments)
    elif status := subprocess.call(arguments):
        sys.exit(status)


def _rank(options: list[str], configfile: Path | None) -> None:
    """Run `rank`. What it implies goes into a last config file, which only --config overrides."""
    from drugscreen.pipeline.launch import config_file, implied_by_rank

    if not options or options[0].startswith("-"):
        raise InputError(
            "Give the samples first: drugscreen rank samples.tsv --config sample_kind=cell_line"
        )
    samples, *options = options
    files, given, options = _peek_at_config(options, configfile)
    with config_file(implied_by_rank(samples, given)) as implied:
        _snakemake(["rank", "--configfile", *files, str(implied), *options], None, returns=True)


def add_workflow_command(commands: Any, name: str) -> None:
    """Describe a workflow command for --help. Snakemake parses its options."""
    about = WORKFLOW_COMMANDS[name]
    parser = commands.add_parser(
        name,
        help=about,
        description=f"{about[0].upper()}{about[1:]}.",
        epilog="Any other option goes to Snakemake; `snakemake --help` lists those. "
        "config/README.md explains every key.",
    )
    add = parser.add_argument
    if name == "rank":
        add(
            "samples",
            metavar="SAMPLES",
            help="their expression; say what they are with --config sample_kind=cell_line, "
            "organoid, xenograft or tumour",
        )
    elif name != "check":
        add(
            "targets",
            nargs="*",
            metavar="TARGET",
            help="all (the default), check, curves, train, transfer, rank, drug_figures, "
            "paper_figures, or a file such as results/summary.tsv; give these before the "
            "options",
        )
    if name != "demo":
        study = "GDSC2" if name == "rank" else "the paper's study"
        default = f"{CONFIG}; without that, {study}, which is downloaded"
        add("--configfile", metavar="FILE", help=f"the settings (default: {default})")
    add("--config", nargs="+", metavar="KEY=VALUE", help="settings that override the file's")
    add("-c", "--cores", metavar="N", help="how many to use (default: all)")
    add("-n", "--dry-run", action="store_true", help="say what would run, and do nothing")
    add("-R", "--forcerun", nargs="+", metavar="TARGET", help="redo a rule, or some files")
    add("--profile", metavar="PROFILE", help="`slurm` submits the jobs to a cluster")
    add("--unlock", action="store_true", help="free the folder after a run was killed")
    add("--verbose", action="store_true", help="show Snakemake's own output")


def add_init(commands: Any) -> None:
    """Add the command `init` to the parser's commands."""
    init = commands.add_parser("init", help=f"write a short {CONFIG} for two files")
    init.set_defaults(action=_init)
    init.add_argument("expression", metavar="EXPRESSION")
    init.add_argument("response", metavar="RESPONSE")
    init.add_argument("-o", "--output", type=Path, default=CONFIG, help="write it here")


def _init(arguments: argparse.Namespace) -> None:
    from drugscreen.cli.config_files import starter_config
    from drugscreen.datasets.catalog import public_source
    from drugscreen.datasets.locations import is_provided, is_there

    for key, source in (("expression", arguments.expression), ("response", arguments.response)):
        if not (
            is_provided(public_source(key, source)) or is_there(key, Path(source).expanduser())
        ):
            raise InputError(f"{source} is not a file. Give the expression, and then the screen.")
    if os.path.lexists(arguments.output):
        raise InputError(f"{arguments.output} exists already. Edit it, or name another with -o.")
    arguments.output.write_text(starter_config(arguments.expression, arguments.response), "utf-8")
    option = "" if arguments.output == CONFIG else f" --configfile {arguments.output}"
    print(f"Wrote {arguments.output}. Next: drugscreen check{option}")


def _peek_at_config(
    options: list[str], usual: Path | None
) -> tuple[list[str], dict[str, Any], list[str]]:
    """Split Snakemake's options into the config files, the settings given, and all the rest."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend")
    parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    known, others = parser.parse_known_args(options)
    files = known.configfile or ([str(usual)] if usual else [])
    given: dict[str, Any] = {}
    for file in files:
        try:
            given |= dict(yaml.safe_load(Path(file).read_text(encoding="utf-8")) or {})
        except (yaml.YAMLError, TypeError, ValueError) as error:
            raise InputError(f"{file} is not YAML of keys and values ({error}). Mend it.") from None
    given |= dict(pair.partition("=")[::2] for pair in known.config)
    return files, given, others + (["--config", *known.config] if known.config else [])
