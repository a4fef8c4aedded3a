"""Whole numbers packed into bytes, most significant bit first."""

from __future__ import annotations

from collections.abc import Iterable


class BitWriter:
    """Packs fields of any width. The last byte is filled up with zeros."""

    def __init__(self) -> None:
        self._bits = self._length = 0

    def unsigned(self, value: int, width: int) -> None:
        """Append the low ``width`` bits of ``value``."""
        self._bits = self._bits << width | int(value) & ((1 << width) - 1)
        self._length += width

    def scaled(self, values: Iterable[float], resolution: float, width: int) -> None:
        """Append signed multiples of ``resolution``. A value out of range is held at its end."""
        limit = (1 << width - 1) - 1
        for value in values:
            self.unsigned(min(max(round(value / resolution), -limit), limit), width)

    def to_bytes(self) -> bytes:
        """Return all that has been appended."""
        padding = -self._length % 8
        return (self._bits << padding).to_bytes((self._length + padding) // 8, "big")


class BitReader:
    """Unpacks what :class:`BitWriter` packed, and raises ``EOFError`` past the end."""

    def __init__(self, data: bytes) -> None:
        self._bits = int.from_bytes(data, "big")
        self.remaining = 8 * len(data)

    def unsigned(self, width: int) -> int:
        """Read one field."""
        if width > self.remaining:
            raise EOFError
        self.remaining -= width
        return self._bits >> self.remaining & ((1 << width) - 1)

    def scaled(self, count: int, resolution: float, width: int) -> list[float]:
        """Read ``count`` signed multiples of ``resolution``."""
        sign = 1 << width - 1
        return [((self.unsigned(width) ^ sign) - sign) * resolution for _ in range(count)]
