import json

import pytest

from cca_beam_tracking.cli.main import main


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["sim", "--followers", "0"], "sim.followers"),
        (["sim", "--followers", "two"], "sim.followers"),
        (["sim", "--duration", "nan"], "sim.duration"),
        (["sim", "--duration", "1e9"], "86400"),
        (["sim", "--set", "leader.beam_patterns=absent.csv"], "absent.csv"),
        (["sim", "--set", "codebook.gird=paper"], "codebook.grid"),
        (["sim", "--set", "codebook.grid=densse"], "dense"),
        (["sim", "--set", "codebook.grid"], "key=value"),
        (["sim", "--config", "papr"], "paper"),
        (["sim", "--set", "control.key_file=absent.key"], "absent.key"),
        (["sim", "--set", "array.element=table", "--set", "array.element_table=no.csv"], "no.csv"),
        (["sim", "--set", "leader.dead_elements=r999c0"], "dead_elements"),
        (["replay", "absent.csv", "absent.csv"], "absent.csv"),
        (["bench", "--duration", "-1"], "sim.duration"),
    ],
)
def test_bad_input_is_named_in_one_line_and_leaves_nothing(
    words, named, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert not list(tmp_path.iterdir())


def test_earlier_results_are_replaced_only_when_asked(tmp_path, capsys):
    def sim(*words):
        return main(["sim", "--duration", "0.2", "--out", str(tmp_path), *words])

    def seed():
        return json.loads((tmp_path / "summary.json").read_text())["settings"]["sim.seed"]

    assert sim("--seed", "1") == 0
    assert str(tmp_path / "report.html") in capsys.readouterr().out
    assert (sim("--seed", "2"), seed()) == (2, 1)
    assert (sim("--overwrite", "--set", "leader.dead_elements=r999c0"), seed()) == (2, 1)
    assert (sim("--seed", "2", "--overwrite"), seed()) == (0, 2)


def test_bench_prints_every_size_of_swarm_as_json(capsys):
    small = ["--set", "leader.rows=8", "--set", "array.columns=32"]
    assert main(["bench", "--json", "--duration", "0.2", *small]) == 0
    timings = json.loads(capsys.readouterr().out)["followers"]
    assert list(timings) == ["1", "2", "4", "8", "16", "32"]
    for costs in timings.values():
        assert min(costs["slot_us"], costs["slot_p99_us"], costs["dense_slot_us"]) > 0
