"""`drugscreen curves`: plates and dose–response curves, with no expression."""

import argparse
from pathlib import Path
from typing import Any

from drugscreen.core.errors import InputError


def add_curves(commands: Any) -> None:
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

    from drugscreen.launch.curves_alone import run_curves
    from drugscreen.launch.terminal import show_curves
    from drugscreen.report.curves_page import what_was_read

    config = {}
    for pair in arguments.config or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--config has {pair!r}. Write each setting as KEY=VALUE.")
        try:
            config[key] = yaml.safe_load(value)
        except yaml.YAMLError:  # such as `% viability`
            config[key] = value
    outputs = run_curves(arguments.wells, arguments.output, config)
    show_curves(what_was_read(outputs.normalised), outputs.notes, arguments.output)
