"""Asking a server for bytes, naming what goes wrong, and trying again while that is of use."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, TypeVar, cast

import requests
import urllib3
from tenacity import RetryCallState, Retrying, retry_if_exception_type
from tqdm import tqdm

from drugscreen.core.errors import InputError
from drugscreen.readers.tables import files
from drugscreen.settings import Settings
from drugscreen.sources.secrets import hidden

log = logging.getLogger(__name__)
T = TypeVar("T")

_LONGEST_WAIT = 600  # seconds that a server may ask for
_LONGEST_BACKOFF = 60


class PassingError(InputError):
    """A failure that may pass, so the download is tried again after at least `wait` seconds."""

    def __init__(self, message: str, wait: float = 0) -> None:
        super().__init__(hidden(message))
        self.wait = wait


def with_retries(attempt: Callable[[], T], received: Callable[[], int], settings: Settings) -> T:
    """Repeat an attempt that fails in a way that may pass.

    Only attempts that get no further than any before count, by the bytes that have been `received`.
    """
    furthest, failures = received(), 0

    def fault(state: RetryCallState) -> PassingError:
        return cast(PassingError, state.outcome and state.outcome.exception())

    def count(_: RetryCallState) -> None:
        nonlocal furthest, failures
        failures = 0 if received() > furthest else failures + 1
        furthest = max(furthest, received())

    def wait(state: RetryCallState) -> float:
        backoff = settings.download_backoff * 2 ** max(failures - 1, 0)
        return max(min(backoff, _LONGEST_BACKOFF), fault(state).wait)

    retrying = Retrying(
        retry=retry_if_exception_type(PassingError),
        after=count,
        stop=lambda _: not settings.download_retries or failures > settings.download_retries,
        wait=wait,
        before_sleep=lambda state: log.warning(
            "%s. Trying again in %g s.", fault(state), state.upcoming_sleep
        ),
        reraise=True,
    )
    return retrying(attempt)


@contextmanager
def reply_to(url: str, headers: Mapping[str, str], timeout: float) -> Iterator[requests.Response]:
    """Yield the server's reply, whose body is yet to come. It is a 200, or answers a Range."""
    errors = requests.exceptions
    try:
        with requests.get(url, stream=True, timeout=timeout, headers=headers) as reply:
            if "Range" not in headers or reply.status_code not in (206, 416):
                _check_status(reply)
            yield reply
    except (errors.ProxyError, errors.InvalidProxyURL):
        raise InputError("the proxy failed or refused. Check HTTPS_PROXY and HTTP_PROXY") from None
    except errors.SSLError as error:
        why = re.search(r"\[SSL[^]]*\] ([^(]*)", str(error))
        kind = PassingError if "EOF" in str(error) else InputError
        raise kind(
            f"TLS failed ({why[1].strip() if why else 'no handshake'}). If your site has its own "
            "certificate, set REQUESTS_CA_BUNDLE"
        ) from None
    except errors.TooManyRedirects:
        raise InputError("it redirects without end, as a page that needs a login may") from None
    except (errors.InvalidSchema, errors.InvalidURL, urllib3.exceptions.LocationValueError):
        redirected = re.match(r"https?://\w", url, re.IGNORECASE)
        subject = "it, or the address that it redirects to," if redirected else "it"
        raise InputError(f"{subject} is not a valid http or https address") from None
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise PassingError(f"it timed out after {timeout:g} s (`download_timeout`)") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise PassingError(f"there is no connection, or it was cut short ({error})") from None


def receive(reply: requests.Response, file: IO[bytes], name: str) -> None:
    """Append a reply's body to a file, and show the progress under this name."""
    length, start = reply.headers.get("Content-Length", ""), file.tell()
    total = start + int(length) if length.isdecimal() else None
    with tqdm(
        desc=name, initial=start, total=total, unit="B", unit_scale=True, mininterval=1
    ) as bar:
        for chunk in reply.raw.stream(2**16, decode_content=False):
            bar.update(file.write(chunk))
            if max(file.tell(), total or 0) > files.MAX_BYTES:
                raise files.too_large("the file", "bytes", files.MAX_BYTES)


def _check_status(reply: requests.Response) -> None:
    if (status := reply.status_code) == 200:
        return
    said = f"the {'proxy' if status == 407 else 'server'} answered {status} {reply.reason}"
    if 300 <= status < 400:
        raise InputError(f"{said}, a redirect that leads nowhere")
    if status not in (408, 429) and (status < 500 or status in (501, 505)):
        raise InputError(said)
    try:
        wait = urllib3.Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
    except urllib3.exceptions.InvalidHeader:
        wait = 0
    if wait > _LONGEST_WAIT:
        raise InputError(f"{said}, and asks for a wait of {wait / 60:,.0f} minutes or more")
    raise PassingError(said, wait)
