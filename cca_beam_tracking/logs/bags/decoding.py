"""Deserialising a channel's messages, by its embedded definition or else a known one."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any

from cca_beam_tracking.logs.bags.px4_layouts import LAYOUTS, Px4Decoder
from cca_beam_tracking.logs.bags.salvage import zstd
from cca_beam_tracking.logs.bags.storage import ZSTD_MAGIC, Channel

_GEOGRAPHIC = {
    "GeoPoint": "float64 latitude\nfloat64 longitude\nfloat64 altitude",
    "GeoPose": "GeoPoint position\ngeometry_msgs/Quaternion orientation",
    "GeoPointStamped": "std_msgs/Header header\nGeoPoint position",
    "GeoPoseStamped": "std_msgs/Header header\nGeoPose pose",
}


def decoder(channel: Channel) -> Callable[[bytes], Any]:
    """Return the function that deserialises a channel's messages. It may raise anything."""
    package, _, name = channel.type.split("/")
    store = _embedded_types(channel) if channel.definition.strip() else None
    decode: Callable[[bytes], Any]
    if store is None and package == "px4_msgs" and name in LAYOUTS:
        decode = Px4Decoder(name)
    else:
        store = store or known_types()
        deserialize = store.deserialize_ros1 if channel.ros1 else store.deserialize_cdr
        decode = functools.partial(deserialize, typename=channel.type)
    if channel.ros1:
        return decode
    # No CDR message begins as zstd does, so a bare file needs no metadata to say which it holds.
    decompress = zstd().decompress
    return lambda data: decode(decompress(data) if data[:4] == ZSTD_MAGIC else data)


@functools.cache
def known_types() -> Any:
    """Return the standard ROS 2 types, whose layouts are the same in every distribution."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    for name, text in _GEOGRAPHIC.items():
        store.register(get_types_from_msg(text, f"geographic_msgs/msg/{name}"))
    return store


def _embedded_types(channel: Channel) -> Any:
    """Return a store of the types that a channel defines; None unless they are complete."""
    from rosbags.typesys import (
        Stores,
        get_types_from_idl,
        get_types_from_msg,
        get_typestore,
    )

    store = get_typestore(Stores.EMPTY)
    try:
        if files := re.split(r"^=+\nIDL: .*\n", channel.definition, flags=re.MULTILINE)[1:]:
            for text in files:
                store.register(get_types_from_idl(text))
        else:
            store.register(get_types_from_msg(channel.definition, channel.type))
        store.get_msgdef(channel.type)
    except Exception:  # Parsing a damaged definition can fail in any way.
        return None
    return store
