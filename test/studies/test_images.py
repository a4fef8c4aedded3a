"""The image files hold the tables' numbers."""

import numpy as np
import pytest

from cca_beam_tracking.report.study_curves import Axis, curves
from cca_beam_tracking.report.study_images import draw_sheet, study_images
from cca_beam_tracking.report.study_text import MEASURES
from cca_beam_tracking.studies.table import Table


def test_each_facet_has_its_own_means_inside_their_intervals():
    rows = [
        {"followers": count, "power_w": power, "se": count * power + np.array([-1.0, 1.0])}
        for count in (2, 3)
        for power in (1, 100)
    ]
    plot = curves(Table(rows), Axis("power_w", "P"), Axis("se", "SE"), [], facets=["followers"])
    for count, axes in zip((2, 3), draw_sheet([("one", plot)]).axes, strict=True):
        assert (axes.get_title("left"), axes.get_xscale()) == (f"{count} followers", "log")
        assert axes.lines[-1].get_xydata().tolist() == [[1, count], [100, 100 * count]]
        band = axes.patches[0].get_xy()[:, 1]
        assert (band.min(), band.max()) == pytest.approx(
            (count - 12.706, 100 * count + 12.706), abs=0.01
        )


def test_names_stay_text():
    measures = dict.fromkeys(MEASURES, np.array([0.5]))
    names = ("$x_$ <b>", "_b & c")
    rows = [{"flights": name, "array.shape": "planar", **measures} for name in names]
    (svg,) = study_images({"sweep": Table(rows)}, ["svg"]).values()
    assert b">$x_$ &lt;b&gt;<" in svg and b">_b &amp; c<" in svg
