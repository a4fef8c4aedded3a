"""The evaluator's losses, summary and files, on flights whose answers are known."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as budget
from hypothesis import strategies as st
from scripted_runs import Orbits, WithGap, banded_commands, rows_of, scripted_run

from cca_beam_tracking.beams.command import LinkCommand, TrackingState
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.evaluation import evaluator as evaluator_module
from cca_beam_tracking.evaluation.evaluator import Evaluator
from cca_beam_tracking.evaluation.results import describe
from cca_beam_tracking.evaluation.totals import Totals
from cca_beam_tracking.settings import Settings


def strict_summary(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


class InLine(Orbits):
    """Followers due east of the leader, ``spacing`` apart, all level."""

    def __init__(self, followers, spacing):
        super().__init__(followers, range(3))
        self.position = np.arange(followers + 1)[:, None] * (spacing, 0.0, 0.0)

    def truth(self, times):
        level = np.tile((0, 0, 0, 1.0), (len(times), len(self.names), 1))
        return np.tile(self.position, (len(times), 1, 1)), level


@pytest.mark.parametrize("followers", [1, 2, 4])
def test_followers_on_one_bearing_split_the_limit_evenly(tmp_path, followers):
    scripted_run(InLine(followers, 20), Settings(), tmp_path)
    for row in rows_of(tmp_path):
        split = 10 * np.log10(followers)
        assert row["ideal_snr_db"] - row["limit_snr_db"] == pytest.approx(split, abs=2e-6)
        assert row["sharing_loss_db"] == pytest.approx(split, abs=1e-4)
        # 22 columns face due east, and the beams use 21, at each end.
        assert row["widening_loss_db"] == pytest.approx(20 * np.log10(22 / 21), abs=1e-4)
        assert row["pointing_loss_db"] == row["quantisation_loss_db"] == 0


@pytest.mark.parametrize(
    ("moved", "cause"), [(["beam"], "quantisation"), (["beam", "bearing"], "pointing")]
)
def test_a_beam_off_its_bearing_is_quantisation_and_a_wrong_bearing_is_pointing(
    tmp_path, moved, cause
):
    def tilt(slot, commands):
        link = commands[0].links[0]
        tilted = {part: getattr(link, part)._replace(polar=np.pi / 2 + 0.008) for part in moved}
        return [commands[0]._replace(links=(link._replace(**tilted),)), commands[1]]

    losses = scripted_run(InLine(1, 20), Settings(), None, tilt)["mean_loss_db"]
    row_factor = abs(np.exp(1j * np.pi * np.arange(112) * np.sin(0.008)).mean())
    assert losses[cause] == pytest.approx(-20 * np.log10(row_factor))
    assert losses["pointing"] + losses["quantisation"] == pytest.approx(losses[cause])


@budget(max_examples=12)
@given(
    followers=st.integers(1, 5),
    spread=st.floats(0, 1),
    shape=st.sampled_from(["cylinder", "planar"]),
    seed=st.integers(0, 99),
)
def test_numbers_are_finite_and_losses_add_up(tmp_path_factory, followers, spread, shape, seed):
    folder, rng = tmp_path_factory.mktemp("run"), np.random.default_rng(seed)

    def drop_some(slot, commands):
        if shape == "planar":
            commands = [_from_first_column(command) for command in commands]
        return [command if rng.random() < 0.8 else None for command in commands]

    settings = Settings().updated({"array.shape": shape})
    scripted_run(
        Orbits(followers, range(8)), settings, folder, drop_some, lambda: rng.normal(0, spread)
    )
    for row in rows_of(folder):
        assert np.isfinite(list(row.values())).all()
        lost = sum(value for name, value in row.items() if name.endswith("_loss_db"))
        assert lost == pytest.approx(row["ideal_snr_db"] - row["sinr_db"], abs=3e-4)
        assert row["sinr_db"] <= row["snr_db"] <= row["ideal_snr_db"] >= row["limit_snr_db"]


def _from_first_column(command):
    links = (link._replace(beam=link.beam._replace(column=0)) for link in command.links)
    return command._replace(links=tuple(links))


def test_the_summary_follows_from_the_rows(tmp_path):
    rng = np.random.default_rng(1)

    def lose_some(slot, commands):
        if slot in (7, 8):
            commands[1] = None
        if slot == 20:
            commands[2] = commands[2]._replace(links=(LinkCommand(0, 0, TrackingState.LOST),))
        return commands

    scene = Orbits(2, range(130))
    summary = scripted_run(scene, Settings(), tmp_path, lose_some, lambda: rng.normal(0, 0.008))
    rows = rows_of(tmp_path)
    table = {name: np.reshape([row[name] for row in rows], (130, 2)) for name in rows[0]}
    snr, limit = table["snr_db"], table["limit_snr_db"]
    rate = {
        name: np.log2(1 + 10 ** (table[f"{name}_db"] / 10)) for name in ("snr", "sinr", "limit_snr")
    }
    held = [
        (abs(table[f"{end}_azimuth_error_rad"]) <= 0.01)
        & (abs(table[f"{end}_polar_error_rad"]) <= 0.01)
        for end in ("tx", "rx")
    ]
    expected = {
        "format_version": 1,
        "completed": True,
        "slots": 130,
        "followers": 2,
        "sum_se_bps_hz": rate["snr"].sum() / 130,
        "sum_se_with_interference_bps_hz": rate["sinr"].sum() / 130,
        "limit_sum_se_bps_hz": rate["limit_snr"].sum() / 130,
        "share": rate["snr"].sum() / rate["limit_snr"].sum(),
        "deep_fades": np.mean(snr <= limit - 10),
        "outage": np.mean(snr.min(axis=1) < 10),
        "bound_coverage": (np.sum(held) - 3) / (4 * 130 - 3),
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert 0.5 < summary["bound_coverage"] < 0.75
    assert snr[7, 0] == snr[20, 1] == -100
    assert table["tx_rows"][7, 0] == 0
    assert table["sinr_db"][7, 1] == snr[7, 1], "a follower with no beam cannot interfere"
    assert [link["state_slots"]["tracking"] for link in summary["links"]] == [128, 129]
    assert (summary["state_slots"]["no_command"], summary["state_slots"]["lost"]) == (2, 1)
    assert strict_summary(tmp_path) == summary


def test_a_bound_holds_across_the_wrap_of_azimuth():
    def turn_round(slot, commands):
        link = commands[1].links[0]
        bearing = link.bearing._replace(azimuth=-link.bearing.azimuth * 0.999)
        return [commands[0], commands[1]._replace(links=(link._replace(bearing=bearing),))]

    assert scripted_run(InLine(1, 20), Settings(), None, turn_round)["bound_coverage"] == 1


def test_slots_with_unknown_truth_keep_their_rows_and_are_not_scored(tmp_path):
    summary = scripted_run(WithGap(range(5, 9)), Settings(), tmp_path)
    rows = rows_of(tmp_path)
    assert (summary["slots"], summary["unscored_slots"], len(rows)) == (20, 4, 40)
    assert [index for index, row in enumerate(rows) if np.isnan(row["snr_db"])] == [*range(10, 18)]
    assert rows[10]["rx_rows"] == 56
    assert "nan" not in (tmp_path / "links.csv").read_text()
    assert summary["sum_se_bps_hz"] == pytest.approx(np.nansum([r["se_bps_hz"] for r in rows]) / 16)
    assert "4 slots" in describe(summary)


def test_a_run_with_no_truth_has_no_figures(tmp_path):
    summary = scripted_run(WithGap(range(20)), Settings(), tmp_path)
    assert strict_summary(tmp_path)["share"] is None
    assert "none was scored" in describe(summary)


def test_two_uavs_at_one_point_give_finite_rows(tmp_path):
    scripted_run(InLine(2, 0), Settings(), tmp_path)
    assert np.isfinite([list(row.values()) for row in rows_of(tmp_path)]).all()


def test_control_traffic_is_the_busiest_senders_mean(tmp_path):
    with Evaluator(Orbits(), Settings(), tmp_path) as evaluator:
        for slot in range(50):
            evaluator.add_slot(slot, [None] * 3)
        for sender, size in [(0, 30), (2, 20), (2, 25)]:
            evaluator.count_packet(sender, size)
        evaluator.close({"missed_deadlines": 50})
    summary = strict_summary(tmp_path)
    assert summary["control_bits_per_s"] == 45 * 8 / 0.5
    # The leader's packet goes to both followers, and each datagram has 28 bytes of headers.
    assert summary["control_on_air_bits_per_s"] == (2 * 30 + 45 + 4 * 28) * 8 / 0.5
    assert (summary["missed_deadlines"], summary["completed"]) == (50, False)


def test_rows_reach_the_disk_as_the_run_goes_and_an_interrupt_keeps_files_in_step(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(evaluator_module, "BLOCK_LINKS", 10)
    scene, settings = Orbits(), Settings()

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Evaluator(scene, settings, tmp_path) as evaluator:
        for slot in scene.slots:
            evaluator.add_slot(slot, banded_commands(scene, settings, slot))
            if slot == 11:
                assert len(rows_of(tmp_path)) == 20
                assert evaluator.status().startswith("0.1 of 1.0 s: ")
                # The worst moment: a block's rows are written, and not yet counted.
                monkeypatch.setattr(Totals, "including", interrupt)
    summary = strict_summary(tmp_path)
    assert (summary["slots"], summary["completed"], len(rows_of(tmp_path))) == (10, False, 20)


def test_earlier_rows_are_never_written_over(tmp_path):
    (tmp_path / "links.csv").write_text("precious")
    with pytest.raises(InputError, match="earlier results"):
        Evaluator(Orbits(), Settings(), tmp_path)
    assert (tmp_path / "links.csv").read_text() == "precious"


def test_the_shared_key_is_not_saved(tmp_path):
    key = tmp_path / "key"
    key.write_text("correct horse battery staple")
    settings = Settings().updated({"control.key_file": str(key)})
    summary = scripted_run(InLine(1, 20), settings, tmp_path / "run")
    assert Settings().updated(summary["settings"]) == settings
    assert not any("horse" in file.read_text() for file in (tmp_path / "run").iterdir())
