"""Keeping what may be secret in a URL out of all that is stored or printed.

That is its password and query, and its path too, in which a share link has its token.
"""

import hashlib
import logging
import re
from functools import cache
from typing import Any
from urllib.parse import unquote

from drugscreen.datasets.catalog import PUBLIC_FILES
from drugscreen.settings.keys import KEYS

_USER = re.compile(r"(?<=://)(?:[^\s/]*|[^\s/:]*:\S*?)@")
# Punctuation at the end belongs to the sentence.
_ADDRESS = re.compile(
    r"""(?P<host>\b[a-z][a-z0-9+]*://[^\s/?#'"]+)(?P<rest>[/?#][^\s'"]*[^\s'".,:;)])""",
    re.IGNORECASE,
)
_IS_HIDDEN = re.compile(r"/\[hidden-[0-9a-f]{8}\]")
# A last part with no such suffix may be the token itself.
_FILE_NAME = re.compile(r".+\.[a-z][a-z0-9]{1,6}", re.IGNORECASE)
_HELP = "https://snakemake.readthedocs.io/"  # to which Snakemake's messages link
_IN_A_BUCKET = re.compile(r"(s3|gs|gcs|az)://[^?#]*")  # a key, not the path, gives access to it


def url_key(url: str) -> str:
    """Return a short digest of a URL, which is the same whatever password it holds."""
    return hashlib.sha256(_USER.sub("", url).encode()).hexdigest()[:8]


def name_in(path: str) -> str:
    """Return the name of the file at the end of a URL's path, or "" if it ends in none."""
    last = re.split(r"[?#;]", path)[0].rpartition("/")[2]
    return last if _FILE_NAME.fullmatch(unquote(last)) else ""


def hidden(value: Any) -> Any:
    """Return text, or lists and dictionaries of it, with only each URL's host, name and digest.

    The public addresses that come with this package stay whole, and so do paths in a bucket.
    """
    if type(value) is dict:
        return {hidden(key): hidden(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(hidden, value))
    if type(value) is not str:
        return value
    return _ADDRESS.sub(_shortened, _USER.sub("", value))


def _shortened(url: re.Match[str]) -> str:
    is_public = url[0] in _public_addresses() or url[0].startswith(_HELP)
    if is_public or _IN_A_BUCKET.fullmatch(url[0]) or _IS_HIDDEN.match(url["rest"]):
        return url[0]
    return f"{url['host']}/[hidden-{url_key(url[0])}]/{name_in(url['rest'])}".removesuffix("/")


@cache
def _public_addresses() -> set[str]:
    defaults = [key.default for key in KEYS.values() if key.is_file]
    return {*defaults, *(one.url for file in PUBLIC_FILES.values() for one in file.addresses)}


def hide_secrets(record: logging.LogRecord) -> bool:
    """Filter a log record through `hidden`. Snakemake logs its command line, with any URL."""
    vars(record).update(hidden(vars(record)))
    return True
