"""Who may call: holders of a key, or, where none is set, anyone but a foreign web page."""

import hashlib
import hmac
import ipaddress
import re
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from sdastar.app.api.errors import Refusal
from sdastar.app.settings import Settings

# Nobody can register these in the public DNS.
_PRIVATE_SUFFIXES = (".localhost", ".local", ".internal", ".home.arpa")
_QUESTIONS = ("/v1/evaluations", "/v1/placements")
_EVENTS = re.compile(r"/v1/plants/[^/]+/events")


def is_guarded(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


def check(method: str, path: str, headers: Headers, settings: Settings) -> None:
    if not settings.all_keys:
        _check_origin(headers)
        return
    lists = (settings.api_keys, settings.report_keys, settings.read_keys)
    may_do_all, may_report, may_read = (_has_key(headers, keys) for keys in lists)
    if not (may_do_all or may_report or may_read):
        detail = "Send a valid key, as 'Authorization: Bearer KEY' or 'X-API-Key: KEY'."
        raise Refusal(401, "unauthorized", detail)
    # Whatever is not named here needs a full key, so a route that is added later does too.
    is_read = method in ("GET", "HEAD") or (method == "POST" and path in _QUESTIONS)
    is_report = method == "POST" and _EVENTS.fullmatch(path)
    if not (may_do_all or is_read or (may_report and is_report)):
        allowed = "read, and report events" if may_report else "read"
        raise Refusal(403, "forbidden", f"This key may only {allowed}.")


def _has_key(headers: Headers, keys: Collection[str]) -> bool:
    scheme, _, bearer = headers.get("authorization", "").partition(" ")
    offered = [headers.get("x-api-key", ""), bearer.strip() if scheme.lower() == "bearer" else ""]
    # Digests have one length, and every pair is compared, so the time taken tells nothing.
    matches = [
        hmac.compare_digest(_digest(given.encode("latin-1")), _digest(key.encode()))
        for given in offered
        for key in keys
    ]
    return any(matches)


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _check_origin(headers: Headers) -> None:
    host = headers.get("host", "").lower()
    origin = headers.get("origin", f"http://{host}").lower()
    site = headers.get("sec-fetch-site", "none")
    if origin not in (f"http://{host}", f"https://{host}") or site not in ("none", "same-origin"):
        raise Refusal(403, "foreign_origin", "A web page of another origin may not use this API.")
    # A page can point its own public name at this machine, and so pass for the same origin.
    if not _is_private_name(host):
        detail = "Without keys, call this service by its address or a local name such as localhost."
        raise Refusal(403, "foreign_origin", f"{detail} For other names, set SDASTAR_API_KEYS.")


def _is_private_name(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if "." in name and not name.endswith(_PRIVATE_SUFFIXES):
            ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
