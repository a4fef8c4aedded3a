"""The topics that the settings ask for on board."""

from __future__ import annotations

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources import ardupilot, mavros, px4, standard, transforms
from cca_beam_tracking.sources.adapter import Adapter
from cca_beam_tracking.sources.input import Input
from cca_beam_tracking.sources.mavlink.session import Session


def live_adapter(settings: SourceSettings) -> Adapter:
    """Return the adapter for the source that the settings name."""
    if settings.kind == "auto":
        kinds = ", ".join(settings.declarations()["kind"].choices[1:])
        raise InputError(f"setting source.kind: on board it must be one of {kinds}")
    if settings.kind == "mavlink":
        return Session(settings).adapter
    if settings.kind == "imu_navsat" and settings.shared_frame:
        raise InputError("setting source.shared_frame: imu_navsat has no local positions")
    return Adapter(_inputs(settings), settings, settings.kind)


def _inputs(settings: SourceSettings) -> list[Input]:
    namespace = f"/{settings.namespace.strip('/')}".rstrip("/")

    def named(topic: str) -> str:
        return topic if topic.startswith("/") else f"{namespace}/{topic}"

    match settings.kind:
        case "pose":
            return [standard.pose_input(named(settings.topic or "pose"), settings)]
        case "odometry":
            return [standard.odometry_input(named(settings.topic or "odom"), settings)]
        case "imu_navsat":
            return [
                standard.imu_input(named(settings.imu_topic or "imu/data"), settings),
                standard.fix_input(named(settings.fix_topic or "gps/fix")),
            ]
        case "tf":
            body = settings.body_frame or "base_link"
            return transforms.inputs(namespace, body, settings.world_frame, settings)
        case "mavros":
            return mavros.inputs(namespace or "/mavros")
        case "ardupilot":
            return ardupilot.inputs(namespace or "/ap")
    return px4.inputs(f"{namespace.removesuffix('/out').removesuffix('/fmu')}/fmu/out/")
