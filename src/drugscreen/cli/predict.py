"""`drugscreen predict`: scoring new samples with trained models."""

import argparse
import contextlib
import io
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from drugscreen.core.notes import Code, InputError, offering, warning
from drugscreen.settings import Options, choices_of
from drugscreen.settings.keys import KEYS
from drugscreen.store.files import atomic, on_disk

if TYPE_CHECKING:
    from drugscreen.samples.predict import Prediction

log = logging.getLogger(__name__)

_FILES = {
    "gene_info": "NCBI's gene_info, or ncbi, to match symbols, synonyms, Entrez and Ensembl ids",
    "platform": "a GEO platform record, to match probes",
    "mutations": "the samples' mutations, if training had those",
    "copy_number": "the samples' copy number, likewise",
    "aliases": "as in the workflow: joins these files' names, and gives tissues",
    "tissues": "the samples' tissues, which intervals follow",
    "bridge_expression": "a large panel on the samples' platform, or gdsc2 for RNA-seq",
}

FORMATS = {"tsv": "tabs", "csv": "commas"}  # with what parts their cells
_OTHER_FORMATS = ("xlsx", "xls", "ods", "parquet", "json", "gz", "zip", "html", "pdf", "png")


@dataclass(frozen=True)
class OutputFile:
    """A file that an option names."""

    path: Path

    @property
    def is_stream(self) -> bool:
        """Whether it is a pipe, a device or our own standard output, and so is only added to."""
        if not self.path.exists() or self.path.is_dir():
            return False
        with contextlib.suppress(OSError, ValueError):  # if there is no standard output
            if os.path.samestat(self.path.stat(), os.fstat(sys.stdout.fileno())):
                return True
        return not self.path.is_file()

    @contextlib.contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """Open it for writing, through any link. A plain file is written whole or not at all."""
        if self.is_stream:
            with self.path.open("ab") as stream:
                yield stream
        else:
            with atomic(self.path.resolve()) as part, part.open("wb") as file:
                yield file


def add_predict(commands: Any) -> None:
    """Add the command `predict` to the parser's commands."""
    predict = commands.add_parser("predict", help="score new samples with trained models")
    predict.set_defaults(action=_predict)
    add = predict.add_argument
    add("models", type=Path, metavar="MODELS", help="the models folder, or one model")
    add("expression", type=Path, metavar="EXPRESSION", help="in any format that the workflow reads")
    add("-o", "--output", type=Path, help="write the table here, not to standard output")
    add("--force", action="store_true", help="replace output files that exist")
    add("--format", choices=FORMATS, default="tsv", help="of the tables (default: tsv)")
    add(
        "--harmonize",
        choices=choices_of("harmonize"),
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
    about = f"{key.help} By default: {key.shown or key.default}.".replace("%", "%%")
    action = "append" if key.is_split else "store"
    parser.add_argument(
        flag, dest=name, choices=choices_of(name) or None, action=action, help=about
    )


def _predict(arguments: argparse.Namespace) -> None:
    from drugscreen.samples.predict import predict
    from drugscreen.samples.stored_models import chosen_models, load_models
    from drugscreen.store.tables import write_csv, write_table

    paths = {key: getattr(arguments, key) for key in _FILES}
    inputs = [on_disk(path) for path in (arguments.expression, *paths.values()) if path]
    files = _output_files(arguments)
    stored = arguments.models.rglob("*.npz") if arguments.models.is_dir() else [arguments.models]
    _check_outputs(files, [*inputs, *stored], arguments.force)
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
    write = write_csv if arguments.format == "csv" else write_table
    if not arguments.output:
        write(sys.stdout.buffer, result.table)
    tables = {"--output": result.table, "--missing": result.missing, "--matches": result.matches}
    for option, table in tables.items():
        if option in files:
            _warn_of_another_format(files[option].path, arguments.format)
            with files[option].opened() as stream:
                write(stream, table)
    if arguments.plot:
        _plot(result, files["--plot"])


def _output_files(arguments: argparse.Namespace) -> dict[str, OutputFile]:
    """Return the files that the options name, by their option."""
    if arguments.plot:
        _figure_format(arguments.plot)
    paths = {name: getattr(arguments, name) for name in ("output", "missing", "matches", "plot")}
    return {f"--{name}": OutputFile(path) for name, path in paths.items() if path}


def _figure_format(path: Path) -> str:
    from matplotlib.backend_bases import FigureCanvasBase

    kind = path.suffix.lower().removeprefix(".") or "png"
    if kind not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"--plot is {path}, which is no picture. Name it .png, .pdf or .svg.")
    return kind


def _plot(result: "Prediction", file: OutputFile) -> None:
    from drugscreen.report.figures.overview import cohorts
    from drugscreen.report.figures.style import with_truetype
    from drugscreen.samples.harmonize import all_done

    if not result.places:
        raise InputError("These models do not hold the training lines. Run `train` again.")
    samples = result.table[: len(result.places[1])]
    outside = samples.outside_training.to_numpy()
    figure = cohorts(result.places, outside, all_done(samples.harmonized))
    picture = io.BytesIO()  # some formats are written by jumping about, which a pipe forbids
    with with_truetype():
        figure.savefig(picture, format=_figure_format(file.path), dpi=130)
    with file.opened() as stream:
        stream.write(picture.getvalue())


@contextmanager
def _offering_flags(flags: dict[str, str]) -> Iterator[None]:
    """Let the block's errors name these command-line flags in place of their config keys."""
    try:
        with offering(*flags):
            yield
    except InputError as error:
        said = re.sub(r"`(\w+)`", lambda key: flags.get(key[1], key[0]), str(error))
        raise InputError(said) from None


def _check_outputs(files: Mapping[str, OutputFile], inputs: Iterable[Path], force: bool) -> None:
    """Refuse to write over an input or another of these, or without `force` over any file."""
    given = [path for path in inputs if path.exists()]
    options_by_path: dict[Path, str] = {}
    for option, file in files.items():
        path = file.path
        other = options_by_path.setdefault(path.resolve(), option)
        if other != option and path != Path(os.devnull):
            raise InputError(f"{other} and {option} both name {path}. Give each its own file.")
        if not path.exists() or file.is_stream:
            continue
        if path.is_dir():
            raise InputError(f"{option} is {path}, which is a folder. Name a file.")
        if any(map(path.samefile, given)):
            raise InputError(f"{path} is the input. Write to another file.")
        if path.stat().st_size and not force:
            raise InputError(
                f"{option} is {path}, which exists. Name another, or add --force to replace it."
            )


def _warn_of_another_format(path: Path, written_as: str) -> None:
    """Log a warning if a table's name promises another format than it is written in."""
    named = path.suffix.lower().removeprefix(".")
    if named != written_as and named in (*FORMATS, *_OTHER_FORMATS):
        remedy = f"Add --format {named}, or name" if named in FORMATS else "Name"
        text = (
            f"{path} is written as {written_as.upper()}, with {FORMATS[written_as]} between its "
            f"cells. {remedy} it .{written_as}."
        )
        log.warning(warning(Code.OTHER, text))
