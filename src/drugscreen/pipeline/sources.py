"""Where a run's source files are: for the Snakefile, and for the jobs that read them."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from drugscreen.core.notes import Code, InputError, OutdatedError, info, warning
from drugscreen.datasets.catalog import PUBLIC_FILES
from drugscreen.datasets.locations import SIMULATED, is_provided, is_there, local_path
from drugscreen.pipeline.events import announce
from drugscreen.pipeline.steps import sources_of
from drugscreen.settings import Settings
from drugscreen.settings.extra_methods import with_files
from drugscreen.settings.keys import KEYS
from drugscreen.store.files import MEMBER_MARK, on_disk, split_member
from drugscreen.store.layout import Layout


def found_beside_config(settings: Settings, configs: Iterable[Path]) -> Settings:
    """Resolve each relative path: in the working folder, or else beside its config file.

    A later one of the files `configs` overrides an earlier one.
    """
    import yaml  # late, as jobs do not need it

    folders: dict[str, Path] = {}
    of_methods: dict[str, Path] = {}
    for path in configs:
        config = yaml.safe_load(path.read_bytes()) or {}
        for name, value in config.items():
            if name in KEYS and KEYS[name].is_file and str(value) == settings[name]:
                folders[name] = path.parent
        of_methods |= dict.fromkeys(config.get("extra_methods") or (), path.parent)

    found: dict[str, Any] = {
        name: _found(name, folder, settings[name])
        for name, folder in folders.items()
        if not (is_provided(settings[name]) or settings[name] == KEYS[name].default)
    }
    found["extra_methods"] = {
        name: with_files(entry, partial(_found, "extra_methods", of_methods.get(name, Path())))
        for name, entry in settings.extra_methods.items()
    }
    return settings | found


def _found(key: str, folder: Path, source: str) -> str:
    """Return a path as it is given, unless it is only in the config file's `folder`."""
    here = Path(source).expanduser()
    if not is_there(key, beside := folder / here):
        return source
    if not on_disk(here).exists():
        return str(beside)
    if not on_disk(here).samefile(on_disk(beside)):
        text = (
            f"`{key}` is read from {here.absolute()}, though {beside} is beside the config "
            "file. To read that, give its full path."
        )
        announce(warning(Code.OTHER, text))
    return source


def layout_under_prefix(results: Path, settings: Settings) -> Layout:
    """Return the layout of the folder `results`, to which a module's prefix may have moved ours.

    It knows those of the user's files that are under the same prefix.
    """
    out, depth = Layout(results), len(Path(settings.results).parts)
    prefix = Path(*results.parts[: len(results.parts) - depth])
    for source in users_sources(settings) if prefix.parts else ():
        if on_disk(prefix / source).exists():
            out.sources[source] = str(prefix / source)
    return out


def users_sources(settings: Settings) -> list[str]:
    """Return the paths that the settings give, but for those of files that a rule makes."""
    out = Layout(Path(settings.results).absolute())
    given = [settings[name] for name, key in KEYS.items() if key.is_file and settings[name]]
    return [
        source
        for source in given
        if not is_provided(source)
        and {out.downloads, out.simulated}.isdisjoint(Path(source).expanduser().absolute().parents)
    ]


@dataclass(frozen=True)
class SourceInput:
    """A source file, as a rule declares it."""

    key: str
    path: Path
    is_the_users: bool  # and is at hand; any other is made by a rule, or is in storage
    is_under_prefix: bool


def source_inputs(
    step: str, out: Layout, settings: Settings, must_exist: bool
) -> Iterator[SourceInput]:
    """Yield the inputs that stand for a step's source files.

    Snakemake takes no path with braces, and fails a job whose input is dated after its output. Such
    a file is left out, and its checksum is still among the step's params.
    """
    if step == "intersect_lines":
        _announce_default_download(out, settings)
    for key, source in sources_of(step, settings).items():
        path, is_at_hand = _input_path(source, settings), is_there(key, local_path(out, source))
        if must_exist and not (is_at_hand or is_provided(source)):
            raise InputError(f"`{key}` is {path.absolute()}, which is not a file. Correct it.")
        # `annotate` fetches what it can do without, so that a failure only warns.
        is_optional = (
            step == "annotate" and is_provided(source) and settings[key] not in PUBLIC_FILES
        )
        is_dated_ahead = path.exists() and path.stat().st_mtime > time.time()
        is_the_users = is_at_hand and source in users_sources(settings)
        if not (is_optional or set(str(path)) & set("{}") or (is_the_users and is_dated_ahead)):
            yield SourceInput(key, path, is_the_users, source in out.sources)


def receipts(settings: Settings) -> list[Path]:
    """Return the receipts of the public files that the cohort and any new samples are read from."""
    steps = ["intersect_lines", *(["transfer_samples"] if settings.new_expression else [])]
    sources = {source for step in steps for source in sources_of(step, settings).values()}
    return [_input_path(source, settings) for source in sorted(sources & PUBLIC_FILES.keys())]


def may_hold_wells(response: str) -> bool:
    """Return whether a screen must be read to see if it holds raw wells. Ours are known not to."""
    return response not in (*SIMULATED, *PUBLIC_FILES, KEYS["response"].default)


def _input_path(source: str, settings: Settings) -> Path:
    """Return a source's path before any prefix. A receipt stands for a file in the shared cache."""
    out = Layout(settings.results)
    if file := PUBLIC_FILES.get(source):
        return out.receipt(file.name)
    return on_disk(local_path(out, source))


def _announce_default_download(out: Layout, settings: Settings) -> None:
    """Say that the paper's files will be fetched, for a user who forgot their own config."""
    defaults = [KEYS[name].default for name in ("expression", "response")]
    missing = [
        url
        for url in (settings.expression, settings.response)
        if url in defaults and not local_path(out, url).exists()
    ]
    if missing:
        hosts = " and ".join(urlsplit(url).netloc for url in missing)
        text = (
            f"About to download the paper's study of the CCLE, from {hosts}. For your own screen, "
            "set both `expression` and `response`, as `drugscreen init EXPRESSION RESPONSE` does."
        )
        announce(info(Code.DOWNLOAD, text))


def use_sources(out: Layout, settings: Settings, sources: Mapping[str, str], inputs: Any) -> None:
    """Have a job read each of its `sources` where Snakemake has put it, by the job's `inputs`.

    A public file is read from the cache, and is fetched again if that has lost it.
    """
    for key, source in sources.items():
        if not (given := inputs.get(key)):
            continue
        if file := PUBLIC_FILES.get(source):
            from drugscreen.datasets.public import provide

            if provide(file, settings).cached_sha256 not in Path(given).read_text("utf-8"):
                raise OutdatedError(f"{given} is not of the file in the cache", ["public_data"])
        elif not is_provided(source):
            member = split_member(source)[1]
            out.sources[source] = f"{given}{MEMBER_MARK}{member}" if member else given
