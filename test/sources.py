"""Driving adapters and readers, and reading their samples back by outside means."""

import numpy as np
import pymap3d
from scipy.spatial.transform import Rotation

from cca_beam_tracking.logs.formats import open_log
from cca_beam_tracking.motion.state import MotionSample
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import live_adapter

SITE = (47.4, 8.5, 500.0)
EPOCH = 1_700_000_000.0


def adapter_for(kind, **settings):
    return live_adapter(SourceSettings(kind=kind, **settings))


def enu(position, site=SITE):
    return np.array(pymap3d.ecef2enu(*position, *site))


def enu_vector(vector, site=SITE):
    return np.array(pymap3d.ecef2enuv(*vector, *site[:2]))


def body_axes(sample, site=SITE):
    """Return where forward, left and up point, as rows of east, north, up."""
    return np.array(
        [enu_vector(a, site) for a in Rotation.from_quat(sample.attitude).apply(np.eye(3))]
    )


def read_samples(path, vehicle=0, **source):
    """Return a log, and one of its vehicles' samples."""
    log = open_log(path, Settings(source=SourceSettings(**source)))
    events = list(log.read(log.vehicles()[vehicle]))
    return log, [event for event in events if isinstance(event, MotionSample)]


def column(samples, field):
    """Return the times and values of the samples that have a field."""
    having = [sample for sample in samples if getattr(sample, field) is not None]
    return np.array([s.time for s in having]), np.array([getattr(s, field) for s in having])
