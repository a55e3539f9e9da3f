"""The `drugscreen` command."""

import argparse
import logging
import os
import re
import sys
from pathlib import Path

from drugscreen.errors import InputError, unknown
from drugscreen.readers.options import Options
from drugscreen.settings import BUNDLE


def main() -> int:
    parser = _parser()
    command, rest = sys.argv[1:2], sys.argv[2:]
    if command == ["run"]:
        _snakemake(rest)
    if command == ["demo"]:
        _snakemake(rest, BUNDLE / "config/demo.yaml")
    arguments = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    try:
        _predict(arguments)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return 0


def _snakemake(options: list[str], configfile: Path | None = None) -> None:
    """Become Snakemake, so that signals reach it. `--profile slurm` means the bundled profile."""
    for i, option in enumerate(options[:-1]):
        if option == "--profile" and options[i + 1] == "slurm":
            options[i + 1] = str(BUNDLE / "workflow/profiles/slurm")
    if not any(re.match(r"--(cores|jobs|profile|executor)|-[a-z]*[cj]", o) for o in options):
        options += ["--cores", "all"]
    # --configfile takes any number of words, so another option must follow it.
    first = ["--configfile", str(configfile)] if configfile else []
    command = [sys.executable, "-m", "snakemake", *first, "--snakefile", str(BUNDLE / "Snakefile")]
    os.execv(sys.executable, command + options)


def _predict(arguments: argparse.Namespace) -> None:
    from drugscreen.store.tables import write_table
    from drugscreen.transfer.models import load_models
    from drugscreen.transfer.predict import predict

    models = load_models(arguments.models)
    for key in ("drug", "method"):
        if wanted := getattr(arguments, key):
            present = sorted({model[key] for model in models})
            for name in set(wanted) - set(present):
                raise unknown(key, name, present)
            models = [model for model in models if model[key] in wanted]
    for target in filter(None, (arguments.output, arguments.missing)):
        if (
            target.exists()
            and arguments.expression.exists()
            and target.samefile(arguments.expression)
        ):
            raise InputError(f"{target} is the input. Write to another file.")
    options = Options.from_settings(vars(arguments))
    result = predict(models, arguments.expression, options, arguments.already_log)
    if arguments.missing:
        write_table(arguments.missing, result.missing)
    if arguments.output:
        write_table(arguments.output, result.table)
    else:
        result.table.to_csv(sys.stdout.buffer, sep="\t", index=False, encoding="utf-8")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="drugscreen", description="Predict drug response from gene expression."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("demo", help="run on a simulated screen; takes Snakemake's options")
    commands.add_parser("run", help="run the workflow in this folder; takes Snakemake's options")
    add = commands.add_parser("predict", help="score new samples with trained models").add_argument
    add("models", type=Path, metavar="MODELS", help="the models folder, or one model")
    add("expression", type=Path, metavar="EXPRESSION", help="in any format that the workflow reads")
    add("-o", "--output", type=Path, help="write the table here, not to standard output")
    add("--missing", type=Path, help="write a table of all missing genes here")
    add("--drug", action="append", help="only this drug; may be repeated")
    add("--method", action="append", help="only this method; may be repeated")
    add("--already-log", action="store_true", help="take no logs, even if training did")
    add("--genes-in", choices=["rows", "columns"], help="by default, where the models' genes are")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if it is ambiguous")
    add("--encoding", help="of text that is not Unicode; by default cp1252")
    add("--sheet", dest="expression_sheet", help="the worksheet, if there are several")
    return parser
