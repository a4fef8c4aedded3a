"""Settings from a preset, a YAML file and ``key=value`` overrides."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import yaml

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.common.spelling import similar
from cca_beam_tracking.common.text import LEGACY_BYTES, detect_encoding
from cca_beam_tracking.settings.schema import Settings

MAX_FILE_BYTES = 1 << 20
_NULLS = ("null", "~")


def preset_folder() -> Path:
    """Return the folder of shipped YAML: inside an installed package, beside a checkout's."""
    package = Path(__file__).resolve().parents[1]
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def presets() -> dict[str, Path]:
    """Return the shipped YAML files, by name."""
    return {path.stem: path for path in sorted(preset_folder().glob("*.yaml"))}


def load_settings(
    config: str | Path | Sequence[str | Path] = "default",
    overrides: Mapping[str, object] | None = None,
) -> Settings:
    """Return the defaults, changed by presets or YAML files and then by ``overrides``.

    Parameters
    ----------
    config
        The name of a shipped file, such as ``default`` or ``paper``, or a file's path. Several,
        as a list or with commas between, stack: each changes what it names, so the last wins.
    overrides
        Values by dotted key, such as ``{"codebook.grid": "paper"}``.
    """
    settings = Settings()
    for path in map(_find, _names(config)):
        try:
            settings = settings.updated(_read(path))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return settings.updated(overrides or {})


def _names(config: str | Path | Sequence[str | Path]) -> list[str | Path]:
    if not isinstance(config, (str, os.PathLike)):
        return [name for part in config for name in _names(part)]
    # A file's own name may have a comma in it.
    if isinstance(config, str) and "," in config and not Path(config).expanduser().is_file():
        return [name.strip() for name in config.split(",") if name.strip()]
    return [config]


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """Split ``key=value`` strings."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{assignment!r} is not of the form key=value")
        overrides[key.strip()] = value
    return overrides


def _find(config: str | Path) -> Path:
    shipped = presets()
    if str(config) in shipped:
        return shipped[str(config)]
    path = Path(config).expanduser()
    if not path.is_file():
        near = similar(path.stem, shipped)
        hint = f"nearest preset is {near[0]}" if near else f"presets are {', '.join(shipped)}"
        raise InputError(f"config {str(config)!r} is neither a file nor a preset; the {hint}")
    return path


def _read(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror) from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError("a settings file may be at most 1 MiB")
    text = content.decode(detect_encoding(content), LEGACY_BYTES).expandtabs(2)
    try:
        # Nodes rather than values: YAML 1.1 reads 010 as 8, and drops a repeated key silently.
        root = yaml.compose(text.replace("\N{NO-BREAK SPACE}", " "), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    if root is None:
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise InputError("expected lines of the form 'key: value'")
    values: dict[str, object] = {}
    for key, value in _entries(_parameters(root), ""):
        if key in values:
            raise InputError(f"setting {key} is given twice")
        values[key] = value
    return values


def _entries(mapping: yaml.MappingNode, prefix: str) -> Iterator[tuple[str, object]]:
    for key_node, node in mapping.value:
        key = prefix + _scalar(key_node, prefix).strip().lower()
        if isinstance(node, yaml.MappingNode) and not prefix:
            yield from _entries(node, f"{key}.")
        elif isinstance(node, yaml.SequenceNode):
            yield key, _list(node, key)
        elif _scalar(node, key) and (node.style or node.value.lower() not in _NULLS):
            yield key, node.value
        elif "." in key:
            yield key, None


def _list(sequence: yaml.SequenceNode, key: str) -> list[str]:
    """Read a list of values, or of points, which count as their numbers in a row."""
    values = []
    for item in sequence.value:
        inner = item.value if isinstance(item, yaml.SequenceNode) else [item]
        if isinstance(item, yaml.SequenceNode) and len(inner) != 3:
            raise InputError(f"line {item.start_mark.line + 1}: a point in {key} takes 3 numbers")
        values += [_scalar(node, key) for node in inner]
    return values


def _parameters(root: yaml.MappingNode) -> yaml.MappingNode:
    """Look inside the two keys that wrap a ROS 2 parameter file for one node, or for all."""
    match root.value:
        case [(_, yaml.MappingNode(value=[(key, yaml.MappingNode() as inner)]))]:
            if key.value == "ros__parameters":
                return inner
    return root


def _scalar(node: yaml.Node, key: str) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError(f"line {node.start_mark.line + 1}: {key} is nested too deeply")
    return str(node.value)
