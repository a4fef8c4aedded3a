"""Which UAV a computer flies on, and whom it tracks."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.declaration import Declaration
from cca_beam_tracking.settings.onboard import UAV_ID
from cca_beam_tracking.stages.arguments import checked_peers

_ROLE = Declaration("", "A role.", choices=tuple(role.value for role in Role))


class Identity(NamedTuple):
    """A UAV's place in its swarm. A peer's place in ``peers`` is its RF chain."""

    uav: int
    role: Role
    peers: list[int]


def read_identity(settings: Settings, uav: object, role: object, peers: object) -> Identity:
    """Check launch arguments or parameters, as text or in their own types."""
    if "" in (uav, role, peers):
        raise InputError("role, id and peers are all needed, as in role:=leader id:=0 peers:=1,2")
    words = re.findall(r"[^\s,;\[\]]+", str(peers))
    own_id, own_role = _convert("id", UAV_ID, uav), Role(_convert("role", _ROLE, role))
    ids = checked_peers(own_id, own_role, [_convert("peers", UAV_ID, word) for word in words])
    identity = Identity(own_id, own_role, ids)
    _require_addresses(settings, identity)
    return identity


def _convert(name: str, declared: Declaration, value: object) -> Any:
    try:
        return declared.convert(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _require_addresses(settings: Settings, identity: Identity) -> None:
    """Sites need not be heard, and a site need not speak."""
    onboard = settings.onboard
    if onboard.link != "udp" or onboard.site_points.keys() >= set(identity.peers):
        return
    if not onboard.listen:
        raise InputError("onboard.link is udp: set onboard.listen to this UAV's address:port")
    if not onboard.send_to and identity.uav not in onboard.site_points:
        raise InputError("onboard.link is udp: set onboard.send_to to each peer's address:port")
