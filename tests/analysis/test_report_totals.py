"""A report gives one total for a series, and only where a total means something."""

import re

import numpy as np
import pandas as pd
import pytest
from stores import NESTED, store_sales

import zoo
from zoo.analysis.reporting import forecast_page


@pytest.fixture
def report(tmp_path, monkeypatch):
    monkeypatch.setattr(forecast_page, "series_picture", lambda *_: None)
    monkeypatch.setattr(forecast_page.html, "picture", lambda *_: "")

    def written(*args, **options):
        forecast = zoo.forecast(*args, report=tmp_path / "page.html", **options)
        return forecast, (tmp_path / "page.html").read_text(encoding="utf-8")

    return written


def cells(page, heading):
    """The numbers in the first row that has this heading."""
    row = re.search(rf">{re.escape(heading)}</t[dh]>(.*?)</tr>", page, re.DOTALL)[1]
    return [float(x.replace(",", "")) for x in re.findall(r">(-?[\d,.]+)<", row)]


def test_amounts_and_counts_are_summed_and_other_series_are_averaged(report):
    noise = np.random.default_rng(0).normal(50, 2, 60)
    columns = {"cpu": noise.round(), "web-1": noise, "sales": noise, "visits": noise.round()}
    _, page = report(pd.DataFrame(columns, pd.date_range("2024", periods=60)), 10, "SES")
    found = [cells(page, name)[0] for name in columns]
    np.testing.assert_allclose(found, [50, 50, 500, 500], rtol=0.05)


@pytest.mark.parametrize("point", [None, "median"])
def test_a_chain_has_one_total(report, point):
    history = store_sales().assign(
        y=lambda x: x["y"] * np.random.default_rng(0).lognormal(size=len(x))
    )
    forecast, page = report(history, 7, "SES", hierarchy=NESTED, transform="log", point=point)
    total = float(
        re.search(r"<td[^>]*>([\d,.]+)<", page.split("Totals over")[1])[1].replace(",", "")
    )
    if point is None:
        assert total == pytest.approx(forecast["forecast"][:7].sum(), abs=1)
        assert cells(page, "Sum over the steps")[-1] == pytest.approx(total, abs=1)
    else:
        assert "Sum over the steps" not in page
