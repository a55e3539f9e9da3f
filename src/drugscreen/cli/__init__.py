"""The `drugscreen` command."""

import argparse
import logging
import sys
from pathlib import Path
from typing import Any

from drugscreen.cli.predict import add_predict
from drugscreen.cli.workflow import (
    WORKFLOW_COMMANDS,
    add_init,
    add_workflow_command,
    run_workflow_command,
)
from drugscreen.core.notes import InputError, unknown
from drugscreen.datasets.catalog import SETS, PublicFile
from drugscreen.settings import Settings
from drugscreen.version import __version__

_STATUS_AFTER_CTRL_C = 130  # as shells give it


def main() -> int:
    """Run the command in `sys.argv`, and return its exit status."""
    logging.basicConfig(format="%(message)s")
    words = sys.argv[1:]
    try:
        if words and words[0] in WORKFLOW_COMMANDS and not {"--help", "-h"} & set(words):
            run_workflow_command(words[0], words[1:])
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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="drugscreen",
        description="Predict drug response from gene expression.",
        epilog="`drugscreen COMMAND --help` gives a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"drugscreen {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    add_workflow_command(commands, "demo")
    add_init(commands)
    add_workflow_command(commands, "check")
    add_workflow_command(commands, "run")
    add_workflow_command(commands, "rank")
    _add_curves(commands)
    add_predict(commands)
    _add_data(commands)
    return parser


def _add_curves(commands: Any) -> None:
    """Add the command `curves` to the parser's commands."""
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
        help="settings such as compare_to=NAME or min_z_prime=0.5; see config/README.md",
    )


def _curves(arguments: argparse.Namespace) -> None:
    import yaml

    from drugscreen.pipeline.terminal import show_curves
    from drugscreen.report.curve_outputs import run_curves

    config = {}
    for pair in arguments.config or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--config has {pair!r}. Write each setting as KEY=VALUE.")
        try:
            config[key] = yaml.safe_load(value)
        except yaml.YAMLError:  # such as `% viability`
            config[key] = value
    checklist, notes = run_curves(arguments.wells, arguments.output, config)
    show_curves(checklist, notes, arguments.output)


def _add_data(commands: Any) -> None:
    """Add the command `data` to the parser's commands."""
    about = "list the public sets, or fetch some ahead, as for a cluster with no network"
    parser = commands.add_parser("data", help=about, description=f"{about.capitalize()}.")
    parser.set_defaults(action=_data)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(SETS)}")


def _data(arguments: argparse.Namespace) -> None:
    from drugscreen.datasets.cache import cache_folder
    from drugscreen.datasets.public import provide

    names = [name.lower() for name in arguments.sets]
    if names[:1] == ["fetch"]:  # as other tools would have it
        names = names[1:] or list(SETS)
    for name in set(names) - SETS.keys():
        raise unknown("set", name, SETS)
    for name in names:
        for file in SETS[name].files:
            provide(file, Settings())

    for name in names or SETS:
        public_set = SETS[name]
        print(f"{name}: {public_set.title}, {public_set.about}")
        for file in public_set.files:
            print(f"  {file.name:<42} {file.megabytes:>4} MB  {_state(file)}")
        print(f"  Cite: {public_set.citation}\n  Terms: {public_set.terms}\n")
    print(f"The cache is {cache_folder()}; DRUGSCREEN_CACHE moves it.")
    if not names:
        print("`drugscreen data SET` fetches a set. Of an archive, only one member is fetched.")


def _state(file: PublicFile) -> str:
    from drugscreen.datasets import cache
    from drugscreen.datasets.public import is_sound

    if is_sound(file):
        receipt = cache.Receipt.read(cache.receipt_path(file))
        caveat = receipt.caveat(file)
        return f"ready since {receipt.date}" + (f"\n    {caveat}" if caveat else "")
    if cache.is_cached(file):
        return "damaged; it will be fetched again"
    if cache.downloaded(file):
        return "downloaded, but not yet read"
    return "not fetched"
