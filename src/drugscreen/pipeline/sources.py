"""Where a run's source files come from, when the user has not spelt that out."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from drugscreen.core.notes import Code, info, warning
from drugscreen.pipeline.events import announce
from drugscreen.settings import Settings
from drugscreen.settings.keys import KEYS
from drugscreen.sources import cache as public_cache
from drugscreen.sources.locations import is_provided, is_there, local_path
from drugscreen.sources.public_sets import PublicFile
from drugscreen.store.files import on_disk
from drugscreen.store.layout import Layout


def found_beside_config(settings: Settings, configs: Mapping[Path, Mapping[str, Any]]) -> Settings:
    """Resolve each relative path: in the working folder, or else beside its config file.

    `configs` are the files' contents by path. A later one overrides an earlier one.
    """
    folders = {}
    for path, content in configs.items():
        for name, value in content.items():
            if name in KEYS and KEYS[name].is_file and str(value) == settings[name]:
                folders[name] = path.parent

    found = {}
    for name, folder in folders.items():
        source = settings[name]
        if is_provided(source) or source == KEYS[name].default:
            continue
        here = Path(source).expanduser()
        if not is_there(name, beside := folder / here):
            continue
        if not on_disk(here).exists():
            found[name] = str(beside)
        elif not on_disk(here).samefile(on_disk(beside)):
            text = (
                f"`{name}` is read from {here.absolute()}, though {beside} is beside the config "
                "file. To read that, give its full path."
            )
            announce(warning(Code.OTHER, text))
    return settings | found


def announce_default_download(out: Layout, settings: Settings) -> None:
    """Say that the paper's files will be fetched, for a user who forgot their own config."""
    defaults = [KEYS[name].default for name in ("expression", "response")]
    due = [
        url
        for url in (settings.expression, settings.response)
        if url in defaults and not local_path(out, url).exists()
    ]
    if due:
        _announce_once(" and ".join(urlsplit(url).netloc for url in due))


@cache
def _announce_once(hosts: str) -> None:
    text = (
        f"About to download the paper's study of the CCLE, from {hosts}. For your own screen, "
        "set both `expression` and `response`, as `drugscreen init EXPRESSION RESPONSE` does."
    )
    announce(info(Code.DOWNLOAD, text))


@cache
def is_due(out_root: Path, file: PublicFile) -> bool:
    """Return whether a public file must be fetched, or a study's receipt for it renewed."""
    from drugscreen.sources.public import is_sound

    if is_sound(file):
        receipt = Layout(out_root).receipt(file.name)
        return (
            not receipt.exists()
            or receipt.read_bytes() != public_cache.receipt_path(file).read_bytes()
        )
    if not public_cache.downloaded(file):
        what = f"{file.name} ({file.megabytes:,} MB)"
        text = (
            f"About to fetch {f'one member of {what}' if file.member else what} from "
            f"{urlsplit(public_cache.address_of(file)).hostname}, once for all studies. "
            "`drugscreen data` gives its terms of use."
        )
        announce(info(Code.DOWNLOAD, text))
    return True
