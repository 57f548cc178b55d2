"""Which addresses a webhook may go to."""

from collections.abc import Iterable

import httpx

from tardiq_service.problems import Problem

_DEFAULT_PORTS = {"http": 80, "https": 443}


def permitted_url(text: str, hosts: Iterable[str]) -> httpx.URL:
    """The URL as the sender's own parser reads it, so that what is checked is what is called.

    An entry of `hosts` is a name or an address, which allows every port, or `host:port`.
    """
    try:
        url = httpx.URL(text)
        host = url.host.lower()
    except (httpx.InvalidURL, ValueError):
        raise _bad_url() from None
    if url.scheme not in _DEFAULT_PORTS or not host or url.userinfo:
        raise _bad_url()
    port = _DEFAULT_PORTS[url.scheme] if url.port is None else url.port
    if not 0 < port < 2**16:
        raise _bad_url()
    names = {host, url.raw_host.decode("ascii").lower()}
    names = {f"[{host}]"} if ":" in host else names
    spellings = {host, *names, *(f"{name}:{port}" for name in names)}
    if spellings.isdisjoint(entry.lower() for entry in hosts):
        detail = f"Webhooks may not go to {host}, port {port}: it is not in TARDIQ_WEBHOOK_HOSTS."
        raise Problem.at("url", "webhook_host_not_allowed", detail)
    return url


def _bad_url() -> Problem:
    detail = "url must be an http:// or https:// address, with no user name or password in it."
    return Problem.at("url", "invalid_request", detail)
