"""The `drugscreen` command."""

import argparse
import logging
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drugscreen.cli_data import add_data
from drugscreen.errors import InputError, offering
from drugscreen.settings import BUNDLE, Options, schema
from drugscreen.settings.keys import KEYS
from drugscreen.version import __version__

CONFIG = Path("drugscreen.yaml")  # `init` writes it, and `run`, `check` and `rank` read it
_STATUS_AFTER_CTRL_C = 130  # as shells give it
_WORKFLOW_COMMANDS = {
    "demo": "run on a simulated screen",
    "check": "read and match the inputs, and say what was found",
    "run": "run the workflow in this folder",
    "rank": "rank a screen's drugs for new samples; the screen is GDSC2, unless one is set",
}


def main() -> int:
    """Run the command in `sys.argv`, and return its exit status."""
    logging.basicConfig(format="%(message)s")
    words = sys.argv[1:]
    try:
        if words and words[0] in _WORKFLOW_COMMANDS and not {"--help", "-h"} & set(words):
            _workflow(words[0], words[1:])
        else:
            arguments = _parser().parse_args()
            arguments.action(arguments)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interruption:
        print(str(interruption) or "Interrupted.", file=sys.stderr)
        return _STATUS_AFTER_CTRL_C
    return 0


def _workflow(name: str, options: list[str]) -> None:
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
    from drugscreen.terminal import show_run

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
    from drugscreen.pipeline.launch import config_file
    from drugscreen.pipeline.rank_config import implied_by_rank, peek_at_config

    if not options or options[0].startswith("-"):
        raise InputError("Give the samples first, as in: drugscreen rank samples.tsv --cores 4")
    samples, *options = options
    files, given, options = peek_at_config(options, configfile)
    with config_file(implied_by_rank(samples, given)) as implied:
        _snakemake(["rank", "--configfile", *files, str(implied), *options], None, returns=True)


def _init(arguments: argparse.Namespace) -> None:
    from drugscreen.pipeline.config_files import starter_config
    from drugscreen.readers.sources import is_provided, is_there
    from drugscreen.settings.public_sets import public_source

    for key, source in (("expression", arguments.expression), ("response", arguments.response)):
        if not (
            is_provided(public_source(key, source)) or is_there(key, Path(source).expanduser())
        ):
            raise InputError(f"{source} is not a file. Give the expression, and then the screen.")
    if arguments.output.exists():
        raise InputError(f"{arguments.output} exists already. Edit it, or name another with -o.")
    arguments.output.write_text(starter_config(arguments.expression, arguments.response), "utf-8")
    option = "" if arguments.output == CONFIG else f" --configfile {arguments.output}"
    print(f"Wrote {arguments.output}. Next: drugscreen check{option}")


def _curves(arguments: argparse.Namespace) -> None:
    import yaml

    from drugscreen.pipeline.curves_alone import make_curves
    from drugscreen.report.curves_page import all_notes, what_was_read
    from drugscreen.terminal import show_curves

    config = {}
    for pair in arguments.config or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--config has {pair!r}. Write each setting as KEY=VALUE.")
        try:
            config[key] = yaml.safe_load(value)
        except yaml.YAMLError:  # such as `% viability`
            config[key] = value
    normalised, curves = make_curves(arguments.wells, arguments.output, config)
    show_curves(what_was_read(normalised), all_notes(normalised, curves), arguments.output)


def _predict(arguments: argparse.Namespace) -> None:
    from drugscreen.store.files import on_disk
    from drugscreen.store.tables import write_table
    from drugscreen.transfer.models import chosen_models, load_models
    from drugscreen.transfer.predict import predict

    paths = {key: getattr(arguments, key) for key in _FILES}
    inputs = [on_disk(path) for path in (arguments.expression, *paths.values()) if path]
    given = [path for path in inputs if path.exists()]
    for target in (arguments.output, arguments.missing, arguments.matches, arguments.plot):
        if target and target.exists() and any(map(target.samefile, given)):
            raise InputError(f"{target} is the input. Write to another file.")
    models = chosen_models(load_models(arguments.models), arguments.drug, arguments.method)
    with _offering_flags({name: key.flag for name, key in KEYS.items() if key.flag}):
        result = predict(
            models,
            arguments.expression,
            Options.from_settings(vars(arguments)),
            arguments.already_log,
            arguments.harmonize,
            **paths,
        )
    write_table(arguments.output or sys.stdout.buffer, result.table)
    for path, table in ((arguments.missing, result.missing), (arguments.matches, result.matches)):
        if path:
            write_table(path, table)
    if arguments.plot:
        from drugscreen.report.figures.cohorts import cohorts
        from drugscreen.transfer.harmonize import all_done

        if not result.places:
            raise InputError("These models do not hold the training lines. Run `train` again.")
        samples = result.table[: len(result.places[1])]
        outside = samples.outside_training.to_numpy()
        figure = cohorts(result.places, outside, all_done(samples.harmonized))
        figure.savefig(arguments.plot, dpi=130)


@contextmanager
def _offering_flags(flags: dict[str, str]) -> Iterator[None]:
    """Let the block's errors name these command-line flags in place of their config keys."""
    try:
        with offering(*flags):
            yield
    except InputError as error:
        said = re.sub(r"`(\w+)`", lambda key: flags.get(key[1], key[0]), str(error))
        raise InputError(said) from None


_FILES = {
    "gene_info": "NCBI's gene_info, or ncbi, to match symbols, synonyms, Entrez and Ensembl ids",
    "platform": "a GEO platform record, to match probes",
    "mutations": "the samples' mutations, if training had those",
    "copy_number": "the samples' copy number, likewise",
    "aliases": "as in the workflow: joins these files' names, and gives tissues",
    "tissues": "the samples' tissues, which intervals follow",
    "bridge_expression": "a large panel on the samples' platform, or gdsc2 for RNA-seq",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="drugscreen",
        description="Predict drug response from gene expression.",
        epilog="`drugscreen COMMAND --help` gives a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"drugscreen {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_workflow_command(commands, "demo")
    init = commands.add_parser("init", help=f"write a short {CONFIG} for two files")
    init.set_defaults(action=_init)
    init.add_argument("expression", metavar="EXPRESSION")
    init.add_argument("response", metavar="RESPONSE")
    init.add_argument("-o", "--output", type=Path, default=CONFIG, help="write it here")
    _add_workflow_command(commands, "check")
    _add_workflow_command(commands, "run")
    _add_workflow_command(commands, "rank")
    _add_curves(commands)
    _add_predict(commands)
    add_data(commands)
    return parser


def _add_workflow_command(commands: Any, name: str) -> None:
    """Describe a workflow command for --help. Snakemake parses its options."""
    about = _WORKFLOW_COMMANDS[name]
    parser = commands.add_parser(
        name,
        help=about,
        description=f"{about[0].upper()}{about[1:]}.",
        epilog="Any other option goes to Snakemake; `snakemake --help` lists those. "
        "config/README.md explains every key.",
    )
    add = parser.add_argument
    if name == "rank":
        add("samples", metavar="SAMPLES", help="their expression; one sample is enough")
    elif name != "check":
        add(
            "targets",
            nargs="*",
            metavar="TARGET",
            help="all (the default), check, curves, train, transfer, rank, drug_figures, "
            "paper_figures, clean, or a file such as results/summary.tsv; give these before the "
            "options",
        )
    if name != "demo":
        study = "GDSC2" if name == "rank" else "the paper's study"
        default = f"{CONFIG}; without that, {study}, which is downloaded"
        add("--configfile", metavar="FILE", help=f"the settings (default: {default})")
    add("--config", nargs="+", metavar="KEY=VALUE", help="settings that override the file's")
    add("-c", "--cores", metavar="N", help="how many to use (default: all)")
    add("-n", "--dry-run", action="store_true", help="say what is due, and do nothing")
    add("-R", "--forcerun", nargs="+", metavar="RULE", help="redo a rule, such as run_samplers")
    add("--profile", metavar="PROFILE", help="`slurm` submits the jobs to a cluster")
    add("--unlock", action="store_true", help="free the folder after a run was killed")
    add("--verbose", action="store_true", help="show Snakemake's own output")


def _add_curves(commands: Any) -> None:
    about = "judge plates and fit dose–response curves; it needs no expression"
    curves = commands.add_parser("curves", help=about)
    curves.set_defaults(action=_curves)
    add = curves.add_argument
    add("wells", type=Path, metavar="FILE", help="the wells, or a folder of such files")
    add(
        "-o",
        "--output",
        type=Path,
        default=Path("curves"),
        metavar="FOLDER",
        help="default: curves",
    )
    add(
        "--config",
        nargs="+",
        action="extend",
        metavar="KEY=VALUE",
        help="settings for reading the screen, such as min_z_prime=0.5; see config/README.md",
    )


def _add_predict(commands: Any) -> None:
    predict = commands.add_parser("predict", help="score new samples with trained models")
    predict.set_defaults(action=_predict)
    add = predict.add_argument
    add("models", type=Path, metavar="MODELS", help="the models folder, or one model")
    add("expression", type=Path, metavar="EXPRESSION", help="in any format that the workflow reads")
    add("-o", "--output", type=Path, help="write the table here, not to standard output")
    add(
        "--harmonize",
        choices=["auto", "none", "genes", "sample"],
        default="auto",
        help="how to correct another scale",
    )
    for name, about in _FILES.items():
        add("--" + name.replace("_", "-"), type=Path, metavar="FILE", help=about)
    add(
        "--matches",
        type=Path,
        metavar="FILE",
        help="write how each gene was matched, or that it was not",
    )
    add("--missing", type=Path, metavar="FILE", help="write each model's missing genes")
    add("--plot", type=Path, metavar="FILE", help="draw both cohorts, before and after correction")
    add("--drug", action="append", help="only this drug; may be repeated")
    add("--method", action="append", help="only this method; may be repeated")
    add("--already-log", action="store_true", help="take no logs, even if training did")
    for name, key in KEYS.items():
        if key.flag:
            _add_setting(predict, name, key.flag)


def _add_setting(parser: argparse.ArgumentParser, name: str, flag: str) -> None:
    key = KEYS[name]
    choices = [choice for choice in schema()["properties"][name].get("enum", ()) if choice]
    about = f"{key.help} By default: {key.shown or key.default}.".replace("%", "%%")
    action = "append" if key.bounds.get("split") else "store"
    parser.add_argument(flag, dest=name, choices=choices or None, action=action, help=about)
