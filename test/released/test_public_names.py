"""Every name of release 9741ca4 stays. Later releases may add to them."""

import importlib
import inspect
import re
from pathlib import Path

import pytest
import yaml

import cca_beam_tracking as cca
from cca_beam_tracking.cli.main import main
from cca_beam_tracking.ros.launch.arguments import REPLAY_ARGUMENTS, SWARM_ARGUMENTS

ROOT = Path(__file__).parents[2]
RELEASED = yaml.safe_load(Path(__file__).with_name("format_1").joinpath("surface.yaml").read_text())


@pytest.mark.parametrize(("name", "arguments"), RELEASED["api"].items())
def test_a_function_takes_its_arguments_in_their_order(name, arguments):
    assert name in cca.__all__
    if arguments:
        now = list(inspect.signature(getattr(cca, name)).parameters.values())
        assert [one.name for one in now[: len(arguments)]] == arguments
        assert all(one.default is not one.empty for one in now[len(arguments) :])


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("antenna.weights", ["element_weights", "phase_codes"]),
        ("settings", ["Settings", "load_settings"]),
    ],
)
def test_the_import_paths_that_the_docs_showed(module, names):
    found = importlib.import_module(f"cca_beam_tracking.{module}")
    assert [getattr(found, name) for name in names] == [getattr(cca, name) for name in names]


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_a_command_has_its_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))


def test_presets_load_and_settings_take_what_they_took():
    assert all(isinstance(cca.load_settings(name), cca.Settings) for name in RELEASED["presets"])
    declared = cca.Settings().declarations()
    for key, choices in RELEASED["choices"].items():
        assert set(choices) <= set(declared[key].choices), key
    for key, (low, high) in RELEASED["ranges"].items():
        assert declared[key].within[0] <= low and high <= declared[key].within[1], key


@pytest.mark.parametrize(("name", "fields"), RELEASED["messages"].items())
def test_a_message_has_exactly_its_fields(name, fields):
    """One more would change the type's hash, and old subscribers would hear nothing."""
    lines = (ROOT / "msg" / f"{name}.msg").read_text().splitlines()
    assert list(filter(None, (" ".join(line.split("#")[0].split()) for line in lines))) == fields


def test_the_launch_files_of_a_run_take_their_arguments():
    arguments = RELEASED["launch_arguments"]
    assert all((ROOT / "launch" / f"{name}.launch.py").is_file() for name in arguments)
    assert set(arguments["swarm_sim"]) <= set(SWARM_ARGUMENTS)
    assert set(arguments["replay"]) <= set(REPLAY_ARGUMENTS)


@pytest.mark.ros
def test_the_executables_topics_and_onboard_arguments():
    from ament_index_python.packages import get_package_prefix

    from cca_beam_tracking.nodes import evaluator
    from cca_beam_tracking.ros.common import node, topics, view
    from cca_beam_tracking.ros.launch.deployment import ONBOARD_ARGUMENTS

    installed = Path(get_package_prefix("cca_beam_tracking"), "lib", "cca_beam_tracking")
    assert set(RELEASED["executables"]) <= {path.name for path in installed.iterdir()}
    assert set(RELEASED["launch_arguments"]["onboard"]) <= set(ONBOARD_ARGUMENTS)
    declared = {
        topic.name: topic.type.__name__
        for module in (evaluator, node, topics, view)
        for topic in vars(module).values()
        if isinstance(topic, topics.Topic)
    }
    assert RELEASED["topics"].items() <= declared.items()
