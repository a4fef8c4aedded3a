"""The bytes on the control link. docs/packets.md gives the layout."""

from __future__ import annotations

import binascii
import hashlib
import hmac
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.exchange.bits import BitReader, BitWriter
from cca_beam_tracking.motion.history import History
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.settings import Settings

VERSION = 1
STATE_PACKET_BYTES = 37
MAX_PACKET_BYTES = 8192
EPOCHS = 4
TICK = 0.001
"""Resolution of a packet's stamp [s]."""

_SIGNATURE_BYTES, _CHECKSUM_BYTES = 4, 2
_KEY_BYTES = (16, 4096)
# Resolution and width in bits. Position spans the Earth, so no origin need be agreed on.
_POSITION = (0.01, 31)
_VELOCITY = (0.02, 14)
_ACCELERATION = (0.2, 10)
_ANGLE = (0.001, 20)
_LAG_UNIT, _LAG_BITS = 0.002, 11
_LEAST_VARIANCE, _VARIANCE_BITS = 0.002**2, 5
_HISTORY_FIELDS = (_POSITION,) * 3 + (_ANGLE,) * 3

LAG_SPAN = _LAG_UNIT * 2**_LAG_BITS
"""An echoed lag is sent modulo this [s]."""
GREATEST_VARIANCE = _LEAST_VARIANCE * 2 ** (2**_VARIANCE_BITS - 1)
"""That a packet can hold [m²]."""


class RefusedPacketError(Exception):
    """A packet cannot be used. ``kind`` is the counter that it goes to."""

    def __init__(self, kind: str, message: str, sender: int | None = None) -> None:
        super().__init__(message)
        self.kind = kind
        self.sender = sender


@dataclass(frozen=True, eq=False)
class Packet:
    """What one UAV tells its peers. Its stamp, ``motion.time``, is also its sequence number."""

    sender: int
    motion: KinematicState | History
    frame: WorldFrame = WorldFrame.LOCAL
    degraded: bool = False
    """The sender's own position is overdue, or too poor for its variance to be told."""
    epoch: int = 0
    """Counts the steps in the sender's position, modulo ``EPOCHS``."""
    echo: tuple[int, float] | None = None
    """A peer's id, and the lag [s] with which that peer's packets reach the sender."""
    digest: int = 0
    """Of some of the sender's settings, in the place of an echo; 0 for none."""


def read_key(path: str) -> bytes | None:
    """Return the shared key in a file, or ``None`` if no file is named."""
    if not path:
        return None
    try:
        with Path(path).expanduser().open("rb") as file:
            key = file.read(_KEY_BYTES[1] + 1).strip()
    except OSError as error:
        raise InputError(f"setting control.key_file: {path}: {error.strerror}") from None
    if not _KEY_BYTES[0] <= len(key) <= _KEY_BYTES[1]:
        raise InputError(
            f"setting control.key_file: {path} must hold {_KEY_BYTES[0]} to {_KEY_BYTES[1]} "
            "bytes; `openssl rand -hex 32` makes a good key"
        )
    return key


class PacketCodec:
    """Encodes and checks packets. With a key it signs them, and refuses those not so signed."""

    def __init__(self, settings: Settings) -> None:
        self._key = read_key(settings.control.key_file)
        self._slot = settings.timing.slot

    def encode(self, packet: Packet) -> bytes:
        """Return the bytes to send. The signature's place is there even without a key."""
        bits = BitWriter()
        bits.unsigned(VERSION, 3)
        bits.unsigned(isinstance(packet.motion, History), 1)
        bits.unsigned(packet.frame, 2)
        bits.unsigned(packet.epoch, 2)
        bits.unsigned(packet.sender, 8)
        bits.unsigned(round(packet.motion.time / TICK), 32)
        bits.unsigned(packet.degraded, 1)
        bits.unsigned(packet.echo[0] if packet.echo else packet.sender, 8)
        bits.unsigned(
            round(packet.echo[1] / _LAG_UNIT) if packet.echo else packet.digest, _LAG_BITS
        )
        if isinstance(packet.motion, History):
            _write_history(bits, packet.motion)
        else:
            _write_state(bits, packet.motion)
        body = bits.to_bytes()
        return _with_checksum(body + self._signature(body))

    def decode(self, data: bytes, time: float) -> Packet:
        """Read a packet that arrived near ``time`` [s], or raise :class:`RefusedPacketError`."""
        bits = BitReader(self._verified_body(data))
        try:
            version, is_history = bits.unsigned(3), bits.unsigned(1)
            if version != VERSION:
                raise RefusedPacketError(
                    "packet_version",
                    f"a packet has format {version}, not {VERSION}: update all UAVs",
                )
            frame, epoch, sender = WorldFrame(bits.unsigned(2)), bits.unsigned(2), bits.unsigned(8)
            # Only the stamp's low 32 bits are sent: take the nearest time that has them.
            now = round(time / TICK)
            stamp = (now + (bits.unsigned(32) - now + 2**31) % 2**32 - 2**31) * TICK
            degraded, echoed, lag = (
                bits.unsigned(1),
                bits.unsigned(8),
                bits.scaled(1, 1, _LAG_BITS)[0],
            )
            motion = (
                _read_history(bits, stamp, self._slot) if is_history else _read_state(bits, stamp)
            )
            if bits.remaining >= 8:
                raise ValueError
        except (EOFError, ValueError):
            raise RefusedPacketError(
                "packet_damaged", "a packet's fields do not fit its format"
            ) from None
        if echoed == sender:
            digest = int(lag) % 2**_LAG_BITS
            return Packet(sender, motion, frame, bool(degraded), epoch, None, digest)
        return Packet(sender, motion, frame, bool(degraded), epoch, (echoed, lag * _LAG_UNIT))

    def _verified_body(self, data: bytes) -> bytes:
        fits = _SIGNATURE_BYTES + _CHECKSUM_BYTES < len(data) <= MAX_PACKET_BYTES
        signed = data[:-_CHECKSUM_BYTES]
        if not fits or _with_checksum(signed) != data:
            raise RefusedPacketError(
                "packet_damaged", "a packet fails its checksum: noise, or other traffic on the link"
            )
        body, signature = signed[:-_SIGNATURE_BYTES], signed[-_SIGNATURE_BYTES:]
        if self._key and not hmac.compare_digest(signature, self._signature(body)):
            raise RefusedPacketError(
                "packet_unsigned",
                "a packet is not signed with our key: forged, or control.key_file differs",
            )
        return body

    def _signature(self, body: bytes) -> bytes:
        if self._key is None:
            return bytes(_SIGNATURE_BYTES)
        return hmac.digest(self._key, body, hashlib.sha256)[:_SIGNATURE_BYTES]


def _with_checksum(data: bytes) -> bytes:
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(_CHECKSUM_BYTES, "big")


def _write_state(bits: BitWriter, state: KinematicState) -> None:
    bits.scaled(state.position.tolist(), *_POSITION)
    bits.scaled(state.velocity.tolist(), *_VELOCITY)
    bits.scaled(state.acceleration.tolist(), *_ACCELERATION)
    for variance in state.position_variance.tolist():
        # Up, so that no bound is narrower for having been sent.
        doublings = math.ceil(math.log2(max(variance / _LEAST_VARIANCE, 1.0)) - 1e-9)
        bits.unsigned(min(doublings, 2**_VARIANCE_BITS - 1), _VARIANCE_BITS)


def _read_state(bits: BitReader, time: float) -> KinematicState:
    position, velocity, acceleration = (
        np.array(bits.scaled(3, *field)) for field in (_POSITION, _VELOCITY, _ACCELERATION)
    )
    variance = [_LEAST_VARIANCE * 2 ** bits.unsigned(_VARIANCE_BITS) for _ in range(3)]
    return KinematicState(time, position, velocity, acceleration, np.array(variance))


def _write_history(bits: BitWriter, history: History) -> None:
    """Write each coordinate's first value, then its differences in as few bits as they need."""
    bits.unsigned(len(history.poses), 8)
    for values, (resolution, width) in zip(history.poses.T, _HISTORY_FIELDS, strict=True):
        counts = np.round(values / resolution)
        differences = np.diff(counts)
        difference_width = min(int(np.abs(differences).max(initial=0)).bit_length() + 1, 32)
        bits.scaled(counts[:1].tolist(), 1, width)
        bits.unsigned(difference_width - 1, 5)
        bits.scaled(differences.tolist(), 1, difference_width)


def _read_history(bits: BitReader, time: float, slot: float) -> History:
    length = bits.unsigned(8)
    if length == 0:
        raise ValueError
    columns = []
    for resolution, width in _HISTORY_FIELDS:
        first = bits.scaled(1, resolution, width)
        columns.append(np.cumsum(first + bits.scaled(length - 1, resolution, bits.unsigned(5) + 1)))
    return History(time, slot, np.array(columns).T)
