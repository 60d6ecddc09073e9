import re

import lxml.html
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from batch.reports.charts import svg_chart
from batch.reports.nightly.timeline import Timeline, date_ticks

START = np.datetime64("2020-01-01")


@given(st.integers(0, 400), st.integers(1, 15_000), st.integers(4, 6))
def test_dates_have_a_few_labels_inside_the_chart(offset, length, most):
    dates = START + offset + np.arange(length)
    ticks, _ = date_ticks(dates, most)
    assert 1 <= len(ticks) <= most and dates[0] <= ticks[0] and ticks[-1] <= dates[-1]


def test_a_mark_stands_at_its_date_and_value():
    dates = START + np.arange(101)

    def draw(figure):
        timeline = Timeline(figure, (0, 0, 1, 1), dates, -0.04, 0.04)
        timeline.marks(dates == START + 50, np.full(101, -0.02), "v")
        timeline.label_values(4, "{:.0%}".format)

    svg = lxml.html.fromstring(svg_chart("name", "label", draw, (2, 1), layout=None))
    (mark,) = svg.iter("use")
    assert (float(mark.get("x")), float(mark.get("y"))) == pytest.approx(
        (72, 54)
    )  # points, from the top left
    (label,) = (text for text in svg.iter("text") if text.text == "-2%")
    assert float(label.get("y")) == pytest.approx(54, abs=4)


def test_an_area_covers_only_the_chosen_days_and_stops_at_the_edge():
    dates = START + np.arange(101)

    def draw(figure):
        timeline = Timeline(figure, (0, 0, 1, 1), dates, -1, 1)
        timeline.area(
            (dates > START + 24) & (dates < START + 76), np.zeros(101), np.full(101, -9), fc="#123456"
        )

    svg = lxml.html.fromstring(svg_chart("name", "label", draw, (104 / 72, 1), layout=None))
    shape = list(svg.iter("path"))[-1]
    x, y = np.array(re.findall(r"-?[\d.]+", shape.get("d")), float).reshape(-1, 2).T
    assert (np.ptp(x), np.ptp(y)) == pytest.approx((51, 36), abs=0.2)  # a point for each day
