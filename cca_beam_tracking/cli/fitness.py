"""The findings of the check before flight, each judged and put in plain words."""

from __future__ import annotations

import enum
import math
from collections.abc import Iterator
from typing import NamedTuple

from cca_beam_tracking.exchange.agreement import SECTIONS, changed_settings
from cca_beam_tracking.exchange.clock import NOTABLE
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.simulation.expectation import expected_shares
from cca_beam_tracking.sources.faults import OTHER_CLOCK
from cca_beam_tracking.sources.physics.frames import TOO_FAST
from cca_beam_tracking.sources.survey import AXES, Observation, stated_errors

_LEAST_RATE = 0.5
"""No slower source can be simulated [Hz]."""
_AMPLE_RATES = {"position": 4.5, "attitude": 45.0}
"""Below these, a source costs rate in manoeuvres [Hz]."""
_LEAST_TRACKING = 0.9
"""Of the commands heard."""
_CORRECTED = (OTHER_CLOCK[0], "ours: not synchronised")
"""Words of the faults that cost nothing, since the nodes correct them."""
_DATUMS = {
    WorldFrame.LOCAL: "in a local frame",
    WorldFrame.EARTH: "above the WGS 84 ellipsoid",
    WorldFrame.EARTH_SEA_LEVEL: "above sea level",
}


class Grade(enum.Enum):
    """How a finding bears on the verdict. Only a failure makes a UAV unfit."""

    OK = "ok"
    NOTE = "note"
    FAIL = "FAIL"


class Finding(NamedTuple):
    """One line of the check."""

    subject: str
    grade: Grade
    text: str


def findings(seen: Observation, least_share: float) -> Iterator[Finding]:
    """Yield the findings, the one that takes a simulation last."""
    if seen.uav in seen.settings.onboard.site_points:
        yield Finding("source", Grade.OK, "a fixed site, which needs none")
        yield from (*_clocks(seen), *_peers(seen), *_settings(seen), *_faults(seen))
        yield Finding("share", Grade.NOTE, "it rests on the aircraft's sensors: check those")
        return
    sensors = [*_source(seen), *_rates(seen), *_accuracy(seen)]
    yield from (*sensors, *_datum(seen), *_clocks(seen), *_peers(seen), *_settings(seen))
    yield from _faults(seen)
    if any(finding.grade is Grade.FAIL for finding in sensors):
        yield Finding("share", Grade.NOTE, "not simulated, until the source is in order")
    else:
        yield _share(seen, least_share)


def _source(seen: Observation) -> Iterator[Finding]:
    kind = seen.name if seen.uav is None else seen.settings.source.kind
    if lacking := [name for name in AXES if f"{name}_rate_hz" not in seen.readings]:
        yield Finding("source", Grade.FAIL, f"{kind} gives no {' and no '.join(lacking)}")
        return
    rates = [name for name in ("velocity", "angular_velocity") if f"has_{name}" in seen.readings]
    given = ", ".join((*AXES, *rates)).replace("_", " ")
    yield Finding("source", Grade.OK, f"{kind} gives {given}")


def _rates(seen: Observation) -> Iterator[Finding]:
    limits = seen.settings.own_state
    for name, timeout in zip(AXES, (limits.position_timeout, limits.attitude_timeout), strict=True):
        if (rate := seen.readings.get(f"{name}_rate_hz")) is None:
            continue
        delay = seen.readings[f"{name}_delay_s"]
        grade, text = Grade.OK, f"{name} at {rate:.3g} Hz"
        if rate < max(1 / timeout, _LEAST_RATE):
            grade, text = Grade.FAIL, f"{text}: links would coast between samples"
        elif rate < _AMPLE_RATES[name]:
            grade, text = Grade.NOTE, f"{text}; ask the autopilot for more"
        yield Finding("rate", grade, text)
        late = 1 / rate <= timeout < 1 / rate + delay
        text = f"{name} is {1e3 * delay:.0f} ms old when it can be used"
        if seen.uav is None:
            text = f"a log cannot show it; source.delay makes {name} {1e3 * delay:.0f} ms old"
        grade = Grade.FAIL if late else Grade.NOTE if seen.uav is None else Grade.OK
        yield Finding("delay", grade, text + ": links would coast" * late)


def _accuracy(seen: Observation) -> Iterator[Finding]:
    for name, axes in AXES.items():
        if errors := stated_errors(seen.readings, name):
            words = [
                f"{e:.2g} m" if name == "position" else f"{math.degrees(e):.2g}°" for e in errors
            ]
            text = ", ".join(f"{axis} {word}" for axis, word in zip(axes, words, strict=True))
            yield Finding("accuracy", Grade.OK, f"{text} (standard deviations)")
        elif f"{name}_rate_hz" in seen.readings:
            advice = "set source.fix to gps or rtk, and that fix's floors to what the source meets"
            yield Finding("accuracy", Grade.FAIL, f"nothing vouches for {name}: {advice}")


def _datum(seen: Observation) -> Iterator[Finding]:
    if "frame" not in seen.readings:
        return
    ours = WorldFrame(int(seen.readings["frame"]))
    grade, text = Grade.OK, f"heights are {_DATUMS[ours]}"
    if seen.uav is None and ours is not WorldFrame.EARTH:
        grade, text = Grade.NOTE, f"{text}; every peer's must be too"
    for peer in seen.states:
        if (theirs := WorldFrame(int(seen.readings.get(f"uav{peer}.frame", ours)))) is not ours:
            grade, text = Grade.FAIL, f"{text}, but those of UAV {peer} {_DATUMS[theirs]}"
    yield Finding("heights", grade, text)


def _clocks(seen: Observation) -> Iterator[Finding]:
    if seen.uav is None:
        if seen.readings["utc"]:
            yield Finding("clock", Grade.OK, "the log has UTC")
        else:
            yield Finding("clock", Grade.NOTE, "the log has no UTC; synchronise the computers")
        return
    for peer in seen.states:
        if (offset := seen.readings.get(f"uav{peer}.clock_offset_s")) is not None:
            # A packet is stamped with its slot, which lies ahead.
            timing = seen.settings.timing
            delay = max(seen.readings[f"uav{peer}.delay_s"] + timing.lead * timing.slot, 0.0)
            text = f"{1e3 * abs(offset):.0f} ms from that of UAV {peer}, which is corrected"
            grade = Grade.NOTE if abs(offset) > NOTABLE else Grade.OK
            yield Finding("clock", grade, f"{text}; packets take {1e3 * delay:.0f} ms")
        elif peer not in seen.settings.onboard.site_points:
            yield Finding("clock", Grade.NOTE, f"not compared with UAV {peer}: no echo has come")
    if all(peer in seen.settings.onboard.site_points for peer in seen.states):
        yield Finding("clock", Grade.OK, "a fixed site's does not matter")


def _peers(seen: Observation) -> Iterator[Finding]:
    if seen.uav is None:
        yield Finding("peers", Grade.NOTE, "a log shows neither peers nor their settings")
    for peer, states in seen.states.items():
        commands = sum(states.values())
        if states["ACQUIRING"] == commands:
            heard = f"uav{peer}.frame" in seen.readings
            how = "has been heard, but gets no beam" if heard else "is not heard"
            yield Finding("peers", Grade.FAIL, f"UAV {peer} {how}")
            continue
        tracked = states["TRACKING"] / commands
        grade = Grade.OK if tracked >= _LEAST_TRACKING else Grade.FAIL
        yield Finding("peers", grade, f"UAV {peer} is tracked in {tracked:.0%} of {commands} slots")


def _settings(seen: Observation) -> Iterator[Finding]:
    for peer in seen.states:
        if peer in seen.settings.onboard.site_points:
            continue
        same = {name: seen.readings.get(f"uav{peer}.same_{name}") for name in SECTIONS}
        for name in (name for name in SECTIONS if same[name] == 0):
            ours = [
                f"{key}={value}" for key, value in changed_settings(seen.settings, name).items()
            ]
            listed = ", ".join(ours) or "the defaults"
            text = f"UAV {peer} has other {name} settings; ours are {listed}"
            yield Finding("settings", Grade.FAIL, text)
        if unknown := [name for name in SECTIONS if same[name] is None]:
            yield Finding(
                "settings", Grade.NOTE, f"UAV {peer} has not told of {', '.join(unknown)}"
            )
        elif all(same.values()):
            yield Finding("settings", Grade.OK, f"UAV {peer} has ours for {', '.join(SECTIONS)}")


def _faults(seen: Observation) -> Iterator[Finding]:
    for fault in dict.fromkeys(seen.faults):
        if seen.uav is None:
            # A reader mends or leaves out what it can. What it cannot, it names with a setting.
            harmless = "source." not in fault and TOO_FAST[0] not in fault
        else:
            harmless = any(words in fault and "replayed" not in fault for words in _CORRECTED)
        yield Finding("faults", Grade.NOTE if harmless else Grade.FAIL, fault)


def _share(seen: Observation, least: float) -> Finding:
    settings = seen.settings
    if len(seen.states) > 1:
        settings = settings.updated({"sim.followers": len(seen.states)})
    shares = expected_shares(settings, seen.readings)
    share = sum(shares) / len(shares)
    text = (
        f"expect about {share:.2f} of the best possible rate "
        f"({min(shares):.2f} to {max(shares):.2f} in {len(shares)} simulated flights)"
    )
    if share >= least:
        return Finding("share", Grade.OK, text)
    advice = "RTK, a better heading or signal feedback would raise it"
    return Finding("share", Grade.FAIL, f"{text}, which is under {least:g}; {advice}")
