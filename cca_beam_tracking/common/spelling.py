"""Which names a mistyped one may have stood for. No guess is better than an unrelated one."""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

_LEAST_RATIO = 0.75
"""One slip in a word of four letters."""
_MOST_OFFERED = 3


def similar(typed: str, names: Iterable[str]) -> list[str]:
    """Return the names most like ``typed``, or none.

    A dotted name goes by its last part, which is alike if it differs by a slip, or if all the
    words of one are in the other. Outside a section that exists, it must be the very same.
    """
    names = list(names)
    known = {word for name in names for word in _words(name)}

    def likeness(own: str, other: str) -> float:
        ours, theirs = _words(own), _words(other)
        # A word that other names use is no slip: `speed` was not meant as `seed`.
        slip = 0.0 if known.issuperset(ours) else _ratio("".join(ours), "".join(theirs))
        shared = sum(any(_is_same_word(one, word, known) for one in ours) for word in theirs)
        contained = shared and shared >= min(len(ours), len(theirs))
        return max(slip * (slip > _LEAST_RATIO), contained * shared / max(len(ours), len(theirs)))

    section, _, last = typed.rpartition(".")
    is_section = any(name.startswith(f"{section}.") for name in names)
    ranks = {}
    for name in names:
        its_section, _, its_last = name.rpartition(".")
        if "".join(_words(typed)) == "".join(_words(name)):
            return [name]
        if is_section and its_section != section and its_last != last:
            continue
        if alike := likeness(last, its_last):
            ranks[name] = alike + likeness(section or last, its_section)
    best = max(ranks.values(), default=0)
    return [name for name, rank in ranks.items() if rank == best][:_MOST_OFFERED]


def did_you_mean(typed: str, names: Iterable[str], otherwise: str = "") -> str:
    """Return the end of an error message: the similar names, else ``otherwise`` or all names."""
    names = list(names)
    if found := similar(typed, names):
        return f"did you mean {' or '.join(found)}?"
    return otherwise or f"there are {', '.join(names)}"


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def _ratio(first: str, second: str) -> float:
    return SequenceMatcher(None, first, second).ratio()


def _is_same_word(typed: str, word: str, known: set[str]) -> bool:
    shorter, longer = sorted((typed, word), key=len)
    if typed == word or (len(shorter) > 2 and longer.startswith(shorter)):
        return True
    swapped = sorted(typed) == sorted(word)
    return typed not in known and (swapped or _ratio(typed, word) > _LEAST_RATIO)
