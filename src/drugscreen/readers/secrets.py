"""Keeping a URL's password and query out of all that is stored or printed."""

import hashlib
import logging
import re
from typing import Any

_USER = re.compile(r"(?<=://)(?:[^\s/]*|[^\s/:]*:\S*?)@")
_QUERY = re.compile(r"""((?:://|url: /)[^\s?#'"]*)[?#](?!\[hidden)[^\s'"]*[^\s'".,:)]""")


def url_key(url: str) -> str:
    """Tells URLs apart by all but their password."""
    return hashlib.sha256(_USER.sub("", url).encode()).hexdigest()[:8]


def hidden(value: Any) -> Any:
    """Text, or lists and dictionaries of it, without the secrets of any URL in it."""
    if type(value) is dict:
        return {hidden(key): hidden(item) for key, item in value.items()}
    if type(value) is list:
        return list(map(hidden, value))
    if type(value) is not str:
        return value
    return _QUERY.sub(lambda url: f"{url[1]}?[hidden {url_key(url[0])}]", _USER.sub("", value))


def hide_secrets(record: logging.LogRecord) -> bool:
    """A logging filter. Snakemake logs its command line, and so any URL given there."""
    vars(record).update(hidden(vars(record)))
    return True
