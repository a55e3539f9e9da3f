"""Keeping a URL's password and query out of all that is stored or printed."""

import hashlib
import logging
import re
from typing import Any

_USER = re.compile(r"(?<=://)(?:[^\s/]*|[^\s/:]*:\S*?)@")
_QUERY = re.compile(r"""((?:://|url: /)[^\s?#'"]*)[?#](?!\[hidden)[^\s'"]*[^\s'".,:)]""")


def url_key(url: str) -> str:
    """Return a short digest of a URL, which is the same whatever password it holds."""
    return hashlib.sha256(_USER.sub("", url).encode()).hexdigest()[:8]


def hidden(value: Any) -> Any:
    """Return text, or lists and dictionaries of it, with each URL's password and query removed."""
    if type(value) is dict:
        return {hidden(key): hidden(item) for key, item in value.items()}
    if type(value) is list:
        return list(map(hidden, value))
    if type(value) is not str:
        return value
    return _QUERY.sub(lambda url: f"{url[1]}?[hidden {url_key(url[0])}]", _USER.sub("", value))


def hide_secrets(record: logging.LogRecord) -> bool:
    """Filter a log record through `hidden`. Snakemake logs its command line, with any URL."""
    vars(record).update(hidden(vars(record)))
    return True
