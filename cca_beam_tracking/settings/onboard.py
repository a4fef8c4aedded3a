"""Settings of one UAV's nodes in flight."""

from __future__ import annotations

import ipaddress
import re
from dataclasses import dataclass

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings.declaration import Declaration, Section, setting

UAV_ID = Declaration(0, "An id fills one byte of a packet.", within=(0, 255))
_POINT = Declaration((0.0, 0.0, 0.0), "A site.", within=(-1e5, 1e5))
_PORT = Declaration(0, "A UDP port.", within=(1, 65535))

Address = tuple[str, int]


@dataclass(frozen=True)
class OnboardSettings(Section):
    """One UAV's nodes in flight."""

    prefix = "onboard"
    source_timeout: float = setting(
        1.0, "A source topic silent for this long is reported.", unit="s", within=(0.05, 60)
    )
    sites: str = setting(
        "",
        "Fixed ground sites, each as id=latitude [°], longitude [°], height [m]; with "
        "source.shared_frame, as id=east, north, up [m].",
    )
    link: str = setting("topic", "What carries the control packets.", choices=("topic", "udp"))
    listen: str = setting("", "For udp, the one address:port on which packets are received.")
    send_to: str = setting("", "For udp, each address:port that packets go to; commas between.")
    max_packet_rate: float = setting(
        5000.0,
        "For udp, the most datagrams that are read. The system drops the rest.",
        unit="1/s",
        within=(100, 20000),
    )

    @property
    def site_points(self) -> dict[int, tuple[float, ...]]:
        """Each site's three coordinates, by its id."""
        before, *parts = re.split(r"(?:^|(?<=[\s,;]))(\d+)\s*=", self.sites)
        points = {}
        try:
            if before:
                raise InputError(f"{self.sites!r} is not like 0=47.3977,8.5456,500")
            for name, numbers in zip(parts[::2], parts[1::2], strict=True):
                if (site := UAV_ID.convert(name)) in points:
                    raise InputError(f"site {site} is given twice")
                points[site] = _POINT.convert(numbers.strip(" ,;"))
        except InputError as error:
            raise InputError(f"setting onboard.sites: {error}") from None
        return points

    @property
    def listen_address(self) -> Address | None:
        """Where to receive, if that is set."""
        return _address("listen", self.listen) if self.listen else None

    @property
    def send_addresses(self) -> list[Address]:
        """Where to send."""
        words = re.findall(r"[^\s,;]+", self.send_to)
        return list(dict.fromkeys(_address("send_to", word) for word in words))

    def check(self) -> None:
        """Refuse text that cannot be read, and addresses that nothing would use."""
        _ = self.site_points
        if any((self.listen_address, self.send_addresses)) and self.link != "udp":
            raise InputError("settings onboard.listen and onboard.send_to need onboard.link: udp")


def _address(name: str, text: str) -> Address:
    # No host names: a look-up could stall a slot.
    host, _, port = text.rpartition(":")
    try:
        address = (
            ipaddress.IPv6Address(host[1:-1])
            if host.startswith("[") and host.endswith("]")
            else ipaddress.IPv4Address(host)
        )
        return str(address), _PORT.convert(port)
    except (ValueError, InputError):
        raise InputError(
            f"setting onboard.{name}: {text!r} is not a numeric address with a port from 1 to "
            "65535, such as 127.0.0.1:14660 or [::1]:14660"
        ) from None
