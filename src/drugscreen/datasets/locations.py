"""Where each input is: a path, a URL, a file of a public set, or one of the demo's two files."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

from drugscreen.core.headings import RELATIONS
from drugscreen.core.notes import Code, InputError, Note, warning
from drugscreen.datasets.cache import cached_path, mismatches
from drugscreen.datasets.catalog import PUBLIC_FILES, SETS, Part, set_of
from drugscreen.datasets.secrets import hidden, name_in, url_key
from drugscreen.settings import Settings
from drugscreen.store.files import (
    MEMBER_MARK,
    checksum,
    checksum_of_files,
    on_disk,
    sha256,
    split_member,
)
from drugscreen.store.layout import Layout

Inputs = dict[str, dict[str, str]]  # the `source` and `sha256` of each file, by config key

# The keys that make the cohort.
SOURCES = (
    "expression",
    "response",
    "aliases",
    "tissues",
    "reference",
    "reference_expression",
    "mutations",
    "copy_number",
    "fold_table",
)
_TABLE_OR_NAME = (*RELATIONS, "subset", "covariates")  # each is a source if it names a file
# And those that the new samples of `transfer` are read with.
NEW_SOURCES = (
    "new_expression",
    "new_response",
    "new_mutations",
    "new_copy_number",
    "bridge_expression",
    "aliases",
    "tissues",
    "gene_info",
    "platform",
)
_CCLE_PLATFORM = "GPL15308"  # Brainarray's, whose ids hold their Entrez ids
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".gz")
SIMULATED = {
    "simulated:expression": "simulated_series_matrix.txt.gz",
    "simulated:response": "simulated_screen.xls",
}

_LARGEST_ERROR_PAGE = 2**20  # bytes; a larger file is data, and too dear to fetch after each fault


def cohort_sources(settings: Settings) -> tuple[str, ...]:
    """Return the config keys of the files that make the cohort.

    `gene_info` is among them only if a reference's genes must be matched, and a setting such as
    `groups` only if it names a table.
    """
    tables = [key for key in _TABLE_OR_NAME if settings[key] and _names_a_table(settings[key])]
    return (*SOURCES, *tables, *(["gene_info"] if settings.reference_expression else []))


def _names_a_table(setting: str) -> bool:
    """Return whether a setting that may name a column names a file, or is written as a path."""
    path = Path(setting).expanduser()
    return is_provided(setting) or on_disk(path).is_file() or path.suffix.lower() in _TABLE_SUFFIXES


def is_url(source: str) -> bool:
    """Return whether a source starts with a scheme, such as `https://`."""
    return bool(re.match(r"[a-zA-Z]+://", source))


def is_provided(source: str) -> bool:
    """Return whether the workflow itself fetches or makes a source."""
    return is_url(source) or source in SIMULATED or source in PUBLIC_FILES


def local_path(out: Layout, source: str) -> Path:
    """Return where a source is on disk, or will be. Each URL has a folder of its own."""
    if source in SIMULATED:
        return out.simulated / SIMULATED[source]
    if source in PUBLIC_FILES:
        return cached_path(PUBLIC_FILES[source])
    if not is_url(source):
        return Path(out.sources.get(source, source)).expanduser()
    url, member = split_member(source)
    name = re.sub(r"[^A-Za-z0-9._-]+", "_", file_name(url)).lstrip(".")[-100:] or "download"
    return out.downloads / url_key(url) / (f"{name}{MEMBER_MARK}{member}" if member else name)


def known_checksum(settings: Settings, source: str) -> str | None:
    """Return a source's sha256 from `checksums`, or None. A member has that of its archive."""
    return settings.checksums.get(source) or settings.checksums.get(split_member(source)[0])


def is_there(key: str, path: Path) -> bool:
    """Return whether an input exists. A screen may be a folder, and so may expression."""
    may_be_a_folder = key == "response" or key.endswith("expression")
    return on_disk(path).is_file() or (may_be_a_folder and path.is_dir())


def source_checksum(key: str, path: Path) -> str:
    """Return an input's sha256. That of a folder of samples is of the files that are read."""
    if key == "response" or not path.is_dir():
        return checksum(path)
    from drugscreen.readers.expression.sample_files import SampleFiles

    return checksum_of_files(path, SampleFiles.of(path).read)


def local_paths(out: Layout, settings: Settings, keys: Iterable[str]) -> dict[str, Path]:
    """Return the path on disk for each of these config keys that is set."""
    return {key: local_path(out, settings[key]) for key in keys if settings[key]}


def doubt_file(download: Path) -> Path:
    """Return the path that marks a download as not proved whole. It holds the file's checksum."""
    return on_disk(download).with_name(".unverified")


def fetched_file(download: Path) -> Path:
    """Return the path that marks a download as our own. It holds the file's checksum."""
    return on_disk(download).with_name(".fetched")


def was_fetched(download: Path) -> bool:
    """Return whether a download is as we fetched it, and was not put there by hand."""
    mark = fetched_file(download)
    return mark.exists() and mark.read_text() == checksum(on_disk(download))


def doubts(paths: Mapping[str, Path], settings: Settings) -> list[Note]:
    """Return a warning for each download that may be cut short, or is not the published file."""
    sources = dict.fromkeys(settings[key] for key in paths)
    return mismatches(PUBLIC_FILES[source] for source in sources if source in PUBLIC_FILES) + [
        warning(
            Code.MAYBE_CUT_SHORT,
            f"the server gave no length for `{key}`, so {path} may be cut short. Check its last "
            "row, and then give its sha256 in `checksums`.",
        )
        for key, path in paths.items()
        if is_url(settings[key])
        and not known_checksum(settings, settings[key])
        and doubt_file(path).exists()
        and doubt_file(path).read_text() == sha256(path)
    ]


def file_name(source: str) -> str:
    """Return a short name for a source: its file's name, its host, or its public set's title."""
    if source in PUBLIC_FILES:
        return SETS[set_of(source)].title
    if is_url(source):
        address = urlsplit(hidden(source))
        return unquote(name_in(address.path)) or address.netloc
    return Path(source).name


def platform_source(settings: Settings) -> str | None:
    """Return the source of the platform record, or None.

    `auto` asks GEO for it only if the expression comes from GEO too, and its ids need a record.
    """
    if settings.platform != "auto":
        return settings.platform
    query = "https://www.ncbi.nlm.nih.gov/geo/query/acc.cgi?targ=self&form=text&view=full&acc="
    platform = _geo_platform(settings)
    return query + platform if platform and platform != _CCLE_PLATFORM else None


def symbol_source(settings: Settings) -> str | None:
    """Return the source of gene symbols: `gene_info`, or NCBI's for a study fetched from GEO."""
    if settings.gene_info or not (_geo_platform(settings) and settings.platform):
        return settings.gene_info
    return f"ncbi:{Part.GENES}"


def with_annotation_sources(settings: Settings) -> Settings:
    """Return the settings with the sources that `platform` and `gene_info` imply."""
    return settings | {"platform": platform_source(settings), "gene_info": symbol_source(settings)}


def _geo_platform(settings: Settings) -> str | None:
    found = re.match(r"https?://ftp\.ncbi\.nlm\.nih\.gov/geo/.*-(GPL\d+)_", settings.expression)
    return found[1] if found else None


def subset_name(subset: str) -> str:
    """Return a short name for the setting `subset`. A tissue, such as CNS/Brain, is no path."""
    return file_name(subset) if _names_a_table(subset) else subset


def study_label(settings: Settings) -> str:
    """Return the title of the figures and the report. Simulated data are always called so."""
    sources = settings.expression, settings.response
    within = f", within {subset_name(settings.subset)}" if settings.subset else ""
    if any(source in SIMULATED for source in sources):
        return f"SIMULATED data: {settings.label or 'a demonstration, not a result'}{within}"
    return settings.label or " and ".join(dict.fromkeys(map(file_name, sources))) + within


def describe_inputs(paths: Mapping[str, Path], settings: Settings) -> Inputs:
    """Return each input's source and sha256, and refuse one that is absent or unexpected.

    A checksum in `checksums` also holds for a file that was put in place by hand.
    """
    described = {}
    for key, path in paths.items():
        if not is_there(key, path):
            raise InputError(f"`{key}` is {path}, which is not a file. Correct the path.")
        found, wanted = source_checksum(key, path), known_checksum(settings, settings[key])
        if wanted and found != wanted.lower():
            raise InputError(
                f"{path} has sha256 {found}, but `checksums` gives {wanted}. Delete the file to "
                "fetch it again, or correct the checksum."
            )
        described[key] = {"source": hidden(settings[key]), "sha256": found}
    return described


@contextmanager
def discarding_unreadable(out: Layout, sources: Iterable[Path]) -> Iterator[None]:
    """If the block's error names a small file that was downloaded, delete that file.

    It may be a server's message, which would otherwise pass for the data in every later run.
    """
    try:
        yield
    except InputError as error:
        downloads = [on_disk(path) for path in sources if path.is_relative_to(out.downloads)]
        named = [path for path in dict.fromkeys(downloads) if str(path) in str(error)]
        for path in named:
            if was_fetched(path) and path.stat().st_size < _LARGEST_ERROR_PAGE:
                path.unlink()
                error.args = (f"{error}\nThe download {path.name} is not kept.",)
        raise
