"""Downloading one pinned file, with a few more tries where another can help."""

import hashlib
import time
from http import HTTPStatus

import requests
from urllib3.exceptions import InvalidHeader, ProtocolError, ReadTimeoutError
from urllib3.util import Retry

#: The wait before each further try, unless the server names one.
PAUSES = (1.0, 3.0, 8.0)
LONGEST_PAUSE = 60.0
TIMEOUT_SECONDS = 30
#: An answer that runs this far past the pinned size is not read to its end.
SPARE_BYTES = 1 << 20
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
PROXY = "the proxy asks for a login (407); put it in HTTPS_PROXY"


class Failure(Exception):
    """Why a download failed. It may be `passing`, or `general`: the same for every file."""

    def __init__(
        self, cause: str, *, passing: bool = False, general: bool = False, pause: float = 0.0
    ) -> None:
        super().__init__(cause)
        self.passing, self.general, self.pause = passing, general, pause


def download(url: str, sha256: str, size: int) -> bytes:
    """The content at `url`, which has this hash and size. Raises `Failure`."""
    for pause in PAUSES:
        try:
            return _try_once(url, sha256, size)
        except Failure as failure:
            if not failure.passing:
                raise
            time.sleep(failure.pause or pause)
    return _try_once(url, sha256, size)


def _try_once(url: str, sha256: str, size: int) -> bytes:
    content = bytearray()
    try:
        with requests.get(url, stream=True, timeout=TIMEOUT_SECONDS) as response:
            if not response.ok:
                raise _refusal(response)
            for chunk in response.iter_content(1 << 16):
                content += chunk
                if len(content) > size + SPARE_BYTES:
                    break
    except requests.RequestException as error:
        raise _failure(error) from error
    if hashlib.sha256(content).hexdigest() == sha256:
        return bytes(content)
    if len(content) < size and "Content-Length" not in response.headers:
        cause = f"it was cut at {len(content):,} of {size:,} bytes, so it lacks the pinned SHA-256"
        raise Failure(cause, passing=True)
    raise Failure("it lacks the pinned SHA-256 and was discarded; a proxy may have changed it")


def _refusal(response: requests.Response) -> Failure:
    status = response.status_code
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return Failure(PROXY, general=True)
    cause = f"the server answered {status}"
    try:
        pause = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        pause = 0.0
    if pause > LONGEST_PAUSE:
        return Failure(f"{cause}, and asks for a wait of {pause:.0f} seconds", general=True)
    return Failure(cause, passing=status in PASSING_STATUSES, pause=pause)


def _failure(error: requests.RequestException) -> Failure:
    errors = requests.exceptions
    if isinstance(error, errors.ProxyError):
        refused = "the proxy in HTTPS_PROXY did not let it through"
        return Failure(PROXY if "failed: 407" in str(error) else refused, general=True)
    if isinstance(error, errors.SSLError) and "CERTIFICATE_VERIFY_FAILED" in str(error):
        cause = "its certificate is not trusted; name your organisation's in REQUESTS_CA_BUNDLE"
        return Failure(cause, general=True)
    if isinstance(error, errors.SSLError):
        return Failure("the secure connection failed", passing=True, general=True)
    if isinstance(error, errors.ReadTimeout):
        return Failure(f"the server was silent for {TIMEOUT_SECONDS} seconds", general=True)
    if error.args and isinstance(error.args[0], ProtocolError | ReadTimeoutError):
        return Failure("the connection was cut", passing=True)
    return Failure("no connection", general=True)
