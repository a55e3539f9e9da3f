"""The `drugscreen` command."""

import argparse
import logging
import os
import sys
from pathlib import Path

from drugscreen.errors import InputError
from drugscreen.settings import BUNDLE
from drugscreen.version import __version__

CONFIG = Path("drugscreen.yaml")  # `init` writes it, and `run` and `check` read it


def main() -> int:
    logging.basicConfig(format="%(message)s")
    try:
        if sys.argv[1:2] in (["run"], ["demo"], ["check"]):
            return _workflow(sys.argv[1], sys.argv[2:])
        arguments = _parser().parse_args()
        arguments.action(arguments)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return 0


def _workflow(name: str, options: list[str]) -> int:
    from drugscreen.pipeline.launch import command
    from drugscreen.terminal import show_run

    configfile = BUNDLE / "config/demo.yaml" if name == "demo" else None
    if not configfile and CONFIG.exists() and not any(o.startswith("--configf") for o in options):
        configfile = CONFIG
        print(f"Using {CONFIG}.", file=sys.stderr)
    options = ["check"] * (name == "check") + options
    arguments = command([option for option in options if option != "--verbose"], configfile)
    if {"--verbose", "--help", "-h", "--logger"} & set(options):
        os.execv(sys.executable, arguments)
    if name == "demo":
        print("The demo's data are simulated.", file=sys.stderr)
    ending, _ = show_run(arguments, account="check" not in options)
    if ending.status:
        raise InputError(ending.cause())
    return 0


def _init(arguments: argparse.Namespace) -> None:
    from drugscreen.pipeline.config_files import starter_config
    from drugscreen.readers.sources import is_url

    for source in (arguments.expression, arguments.response):
        if not (is_url(source) or Path(source).expanduser().is_file()):
            raise InputError(f"{source} is not a file. Give the expression, and then the screen.")
    if arguments.output.exists():
        raise InputError(f"{arguments.output} exists already. Edit it, or name another with -o.")
    arguments.output.write_text(starter_config(arguments.expression, arguments.response), "utf-8")
    option = f" --configfile {arguments.output}" * (arguments.output != CONFIG)
    print(f"Wrote {arguments.output}. Next: drugscreen check{option}")


def _predict(arguments: argparse.Namespace) -> None:
    from drugscreen.readers.options import Options
    from drugscreen.store.tables import write_table
    from drugscreen.transfer.models import chosen_models, load_models
    from drugscreen.transfer.predict import predict

    paths = {key: getattr(arguments, key) for key in _FILES}
    given = [path for path in (arguments.expression, *paths.values()) if path and path.exists()]
    for target in (arguments.output, arguments.missing, arguments.matches, arguments.plot):
        if target and target.exists() and any(map(target.samefile, given)):
            raise InputError(f"{target} is the input. Write to another file.")
    models = chosen_models(load_models(arguments.models), arguments.drug, arguments.method)
    how = Options.from_settings(vars(arguments)), arguments.already_log, arguments.harmonize
    result = predict(models, arguments.expression, *how, **paths)
    write_table(arguments.output or sys.stdout.buffer, result.table)
    for path, table in ((arguments.missing, result.missing), (arguments.matches, result.matches)):
        if path:
            write_table(path, table)
    if arguments.plot:
        from drugscreen.report.figures.cohorts import cohorts

        if not result.places:
            raise InputError("These models do not hold the training lines. Run `train` again.")
        samples = result.table[: len(result.places[1])]
        figure = cohorts(result.places, samples.outside_training.to_numpy(), samples.harmonized[0])
        figure.savefig(arguments.plot, dpi=130)


_FILES = {
    "gene_info": "NCBI's gene_info, to match symbols, Entrez and Ensembl ids, and synonyms",
    "platform": "a GEO platform record, to match probes",
    "mutations": "the samples' mutations, if training had those",
    "copy_number": "the samples' copy number, likewise",
    "aliases": "as in the workflow: joins these files' names, and gives tissues",
    "tissues": "the samples' tissues, which intervals follow",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="drugscreen",
        description="Predict drug response from gene expression.",
        epilog="demo, check and run take Snakemake's options; --verbose shows its own output.",
    )
    parser.add_argument("--version", action="version", version=f"drugscreen {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("demo", help="run on a simulated screen")
    init = commands.add_parser("init", help=f"write a short {CONFIG} for two files")
    init.set_defaults(action=_init)
    init.add_argument("expression", metavar="EXPRESSION")
    init.add_argument("response", metavar="RESPONSE")
    init.add_argument("-o", "--output", type=Path, default=CONFIG, help="write it here")
    commands.add_parser("check", help="read and match the inputs, and say what was found")
    commands.add_parser("run", help="run the workflow in this folder")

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
    for key, about in _FILES.items():
        add("--" + key.replace("_", "-"), type=Path, metavar="FILE", help=about)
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
    add("--genes-in", choices=["rows", "columns"], help="by default, where the models' genes are")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, if it is ambiguous")
    add("--encoding", help="of text that is not Unicode; by default cp1252")
    add("--sheet", dest="expression_sheet", help="the worksheet, if there are several")
    return parser
