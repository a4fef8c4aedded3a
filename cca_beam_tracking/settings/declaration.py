"""How a setting is declared, and how a value is checked against its declaration."""

from __future__ import annotations

import dataclasses
import math
import numbers
import re
from collections.abc import Iterable
from typing import Any, ClassVar, TypeVar, cast

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.spelling import did_you_mean
from cca_beam_tracking.common.text import parse_number

Value = TypeVar("Value")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Declaration:
    """One setting. Its type is that of its default: bool, int, float, str or three floats."""

    default: Any
    meaning: str
    unit: str = ""
    within: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def convert(self, value: object) -> Any:
        """Return ``value`` in the declared type, from that type or from text."""
        if value is None:
            if self.default != "":
                raise InputError("it has no value")
            return ""
        if isinstance(self.default, bool):
            return self._flag(value)
        if isinstance(self.default, str):
            return self._word(value)
        if isinstance(self.default, tuple):
            return self._vector(value)
        return self._number(value)

    def _flag(self, value: object) -> bool:
        try:
            return _TRUTH[str(value).strip().lower()]
        except KeyError:
            raise InputError(f"{value!r} is neither true nor false") from None

    def _word(self, value: object) -> str:
        if isinstance(value, dict):
            raise InputError("it takes a value, not a group of settings")
        word = ",".join(map(str, value)) if isinstance(value, list) else str(value).strip()
        if not self.choices:
            return word
        if word.lower() not in self.choices:
            hint = did_you_mean(word, self.choices, "choose one of those")
            raise InputError(f"{word!r} is not one of {', '.join(self.choices)}; {hint}")
        return word.lower()

    def _vector(self, value: object) -> tuple[float, ...]:
        if isinstance(value, str):
            value = re.split(r"\s*;\s*" if ";" in value else r"[\s,]+", value.strip("[]() "))
        parts = list(value) if isinstance(value, Iterable) else [value]
        if len(parts) != len(self.default):
            raise InputError(f"it takes {len(self.default)} numbers, not {len(parts)}")
        return tuple(self._number(part) for part in parts)

    def _number(self, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
            raise InputError(f"{value!r} is not a number")
        number = parse_number(str(value))
        if not math.isfinite(number):
            raise InputError(f"{value} is not a finite number")
        if self.within and not self.within[0] <= number <= self.within[1]:
            low, high = self.within
            raise InputError(
                f"{value} is outside {low:.10g} to {high:.10g} {self.unit}".rstrip()
                + f"; the nearest valid value is {min(max(number, low), high):.10g}"
            )
        if not isinstance(self.default, int):
            return number
        if not number.is_integer():
            raise InputError(f"{value} is not a whole number; the nearest is {round(number)}")
        return int(number)


def setting(
    default: Value,
    meaning: str,
    *,
    unit: str = "",
    within: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> Value:
    """Declare a field of a :class:`Section`."""
    declaration = Declaration(default, meaning, unit, within, choices)
    return cast(Value, dataclasses.field(default=default, metadata={"declared": declaration}))


@dataclasses.dataclass(frozen=True)
class Section:
    """A group of settings. Building one converts and checks every value."""

    prefix: ClassVar[str]

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """Return each field's declaration, by field name."""
        return {field.name: field.metadata["declared"] for field in dataclasses.fields(cls)}

    def __post_init__(self) -> None:
        for name, declaration in self.declarations().items():
            try:
                object.__setattr__(self, name, declaration.convert(getattr(self, name)))
            except InputError as error:
                raise InputError(f"setting {self.prefix}.{name}: {error}") from None
        self.check()

    def check(self) -> None:
        """Refuse values that are valid alone but not together."""
