"""A made-up radio whose gains have a closed form: a fan of Gaussian lobes, numbered with gaps."""

import numpy as np

import cca_beam_tracking as cca

AIMS = dict(zip(range(3, 54, 2), range(-50, 51, 4), strict=True))
"""By beam number, its azimuth [degrees]."""


def gain_dbi(beam, azimuth, polar=90.0):
    lobe = 20 - 12 * ((azimuth - AIMS[beam]) / 10) ** 2 - 12 * ((polar - 90) / 60) ** 2
    return 10 * np.log10(10 ** (lobe / 10) + 1)


def write_fan(path, polars=(60, 75, 90, 105, 120)):
    """Measure from -60 to 60 degrees of azimuth."""
    rows = [
        f"{beam},{azimuth},{polar},{gain_dbi(beam, azimuth, polar):.3f}"
        for beam in AIMS
        for azimuth in range(-60, 61)
        for polar in polars
    ]
    path.write_text("\n".join(["beam,azimuth_deg,polar_deg,gain_dbi", *rows, ""]))
    return str(path)


def place(azimuth, polar=90.0, distance=40.0):
    azimuth, polar = np.radians((azimuth, polar))
    level = np.sin(polar)
    return distance * np.array((level * np.cos(azimuth), level * np.sin(azimuth), np.cos(polar)))


def lead(settings, places, slots, read=None):
    """Return a leader at the origin and its commands. ``read`` gives a link's level, or None."""
    leader = cca.Tracker(settings, 0, "leader", range(1, len(places) + 1))
    quiet = cca.load_settings(overrides={"codebook.table_size": 1})
    followers = [cca.Tracker(quiet, uav + 1, "follower", [0]) for uav in range(len(places))]
    commands = []
    for time in np.arange(slots) * settings.timing.slot:
        for tracker, position in zip([leader, *followers], [np.zeros(3), *places], strict=True):
            tracker.add_sample(cca.MotionSample(time, position=position, attitude=(0, 0, 0, 1)))
        for follower in followers:
            if packet := follower.step(time)[1]:
                leader.receive(packet, time)
        commands.append(leader.step(time)[0])
        for link in commands[-1].links:
            if read and link.beam and (level := read(link, time)) is not None:
                leader.add_signal(link.peer, time, level)
    return leader, commands
