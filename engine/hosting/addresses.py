"""Tell which network addresses are this machine's, and which one a request comes from."""

from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

_IPV6_PREFIX_BITS = 64
"""One IPv6 machine can use any address of its network, so the network counts as one client."""


def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    """Return the IP address that the text names, or None if it is a host name or anything else."""
    try:
        return ip_address(text)
    except ValueError:
        return None


def is_loopback(host: str | None) -> bool:
    address = parse_address(host or "")
    return host == "localhost" or (address is not None and address.is_loopback)


def host_name(host_and_port: str) -> str:
    """Return the host of a text such as "Lab.org:8501" or "[::1]", in lower case. It is empty if invalid."""
    try:
        return urlsplit(f"//{host_and_port}").hostname or ""
    except ValueError:
        return ""


def _parse_hop(text: str) -> IPv4Address | IPv6Address | None:
    address = parse_address(text) or parse_address(host_name(text))  # some proxies add the port
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        return address.ipv4_mapped
    return address


def client_address(request: HTTPConnection, trusted_proxies: Sequence[IPv4Network | IPv6Network]) -> str:
    """Return the address under which a request's failed sign-ins are counted.

    Each proxy appends its peer to X-Forwarded-For, and the client can write anything before that. So the
    header is read from its end, and only for as long as the entry was written by a trusted proxy.
    """
    address = _parse_hop(request.client.host) if request.client else None
    if address is None:
        return "unknown"
    hops = ",".join(request.headers.getlist("x-forwarded-for")).split(",")
    while hops and any(address in network for network in trusted_proxies):
        previous = _parse_hop(hops.pop().strip())
        if previous is None:
            break
        address = previous
    if isinstance(address, IPv6Address):
        return str(IPv6Network((int(address), _IPV6_PREFIX_BITS), strict=False))
    return str(address)
