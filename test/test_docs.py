"""The manual, run as it is written. test/studies runs the commands of ``cca-beam study``."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from tracks import circling, write

from cca_beam_tracking import Settings
from cca_beam_tracking.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
MANUAL = "\n".join(text for _, text in sorted(PAGES.items()))
SHORTENED = {"sim": "sim.duration=0.3", "replay": "replay.duration=0.3"}


@pytest.fixture
def with_logs(tmp_path, monkeypatch):
    """A folder with the logs that the manual names. Formats go by content, so tracks will do."""
    monkeypatch.chdir(tmp_path)
    for north, name in enumerate(("leader.ulg", "follower.bin", "flight.ulg")):
        write(tmp_path / name, circling(np.arange(0, 12, 0.1), (0, 60 * north, 0)))


@pytest.mark.parametrize("line", sorted(set(re.findall(r"(?m)^cca-beam (?!study).*", MANUAL))))
def test_a_documented_command_runs(line, with_logs, capsys):
    words = shlex.split(line, comments=True)[1:]
    if words[0] in SHORTENED:
        words += ["--set", SHORTENED[words[0]]]
    assert main(words) == 0
    assert capsys.readouterr().out


def test_the_python_examples_run(with_logs, capsys):
    for example in re.findall(r"(?s)```python\n(.*?)```", MANUAL):
        exec(example, {})
    coarse, fine = map(float, re.findall(r"phase bits: ([\d.]+)%", capsys.readouterr().out))
    assert 80 < coarse < fine <= 100
    assert Path("results/4-bits/report.html").is_file()


def test_every_link_leads_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            page = (path.parent / target).resolve() if target else path
            assert page.exists(), f"{path.name}: {target}"
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(page, ""))
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
            assert not anchor or anchor in slugs, f"{path.name}: {target}#{anchor}"


def test_every_setting_that_is_named_exists():
    known = Settings().flat()
    sections = "|".join({key.split(".")[0] for key in known})
    named = set(re.findall(rf"[` '\"]((?:{sections})\.[a-z_]+)(?=[`=:])", MANUAL))
    assert len(named) > 50
    assert {
        key for key in named - set(known) if not key.endswith((".csv", ".yaml", ".py"))
    } == set()


def test_the_map_from_the_paper_names_code_that_exists():
    rows = PAGES[ROOT / "docs/method.md"].split("## ")[1]
    for word in re.findall(r"`([\w/.]+[^/`])`", rows):
        if word.endswith(".py"):
            source = (ROOT / "cca_beam_tracking" / word).read_text("utf-8")
        else:
            assert re.search(rf"(def|class) {word.split('.')[-1]}\b", source), word
