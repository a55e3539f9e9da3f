"""The `drugscreen` command."""

import argparse
import logging
import sys

from drugscreen.cli.curves import add_curves
from drugscreen.cli.data import add_data
from drugscreen.cli.predict import add_predict
from drugscreen.cli.workflow import (
    WORKFLOW_COMMANDS,
    add_init,
    add_workflow_command,
    run_workflow_command,
)
from drugscreen.core.errors import InputError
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
    add_curves(commands)
    add_predict(commands)
    add_data(commands)
    return parser
