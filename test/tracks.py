"""A flight in closed form, and the text files that hold it."""

import numpy as np
from scipy.spatial.transform import Rotation

from cca_beam_tracking.logs.flight import choose_vehicle, read_flight
from cca_beam_tracking.logs.formats import open_log
from cca_beam_tracking.settings import Settings

HEADER = "t,x,y,z,qx,qy,qz,qw"


def circling(times, centre=(0, 0, 0)):
    """Return rows of time, position and attitude: a banked, climbing turn at 10 m/s."""
    times = np.asarray(times, float)
    angle = (times - times[0]) / 4
    position = np.column_stack((40 * np.cos(angle), 40 * np.sin(angle), 2 * angle)) + centre
    euler = np.column_stack((angle + np.pi / 2, 0 * angle - 0.05, 0 * angle - 0.25))
    return np.column_stack((times, position, Rotation.from_euler("ZYX", euler).as_quat()))


def hovering(times, position=(0, 0, 0)):
    """Return rows of a level vehicle that faces east."""
    return np.array([(time, *position, 0, 0, 0, 1) for time in times], float)


def as_text(rows, header=HEADER, separator=","):
    """Return a table with NaN as an empty cell."""
    lines = [separator.join(map(repr, row)).replace("nan", "") for row in rows.tolist()]
    return "\n".join([header, *lines] if header else lines) + "\n"


def write(path, rows, header=HEADER, separator=","):
    """Write a table, and return its path."""
    path.write_text(as_text(rows, header, separator))
    return path


def write_placed(path, rows, origin, datum="ellipsoid"):
    """Write a track CSV whose 0, 0, 0 is at a latitude, longitude and height."""
    header = f"{HEADER},origin_latitude,origin_longitude,origin_height_{datum}"
    return write(path, np.hstack((rows, np.tile(origin, (len(rows), 1)))), header)


def replay_settings(**replay):
    """Return the defaults, with changes to the replay section."""
    return Settings().updated({f"replay.{name}": value for name, value in replay.items()})


def read(path, vehicle="", **replay):
    """Return a log's flight, and its warnings as one text."""
    log = open_log(path, replay_settings(**replay))
    return read_flight(log, choose_vehicle(log, vehicle, "--vehicle")), "\n".join(log.warnings)


def rows_of(flight):
    """Return every sample's time, position and attitude."""
    return flight.track.samples.read(0, len(flight.track.samples))[:, :8]
