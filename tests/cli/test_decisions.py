"""Totals, hierarchies, explanations and the report, from the command line."""

import io
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stores import assert_adds_up, store_sales

import zoo
from zoo.analysis.reporting import contents

HOSTILE = "<script>alert(1)</script> $x^$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " | ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(autouse=True)
def _few_pictures(monkeypatch):
    monkeypatch.setattr(contents, "_LARGEST", 1)
    monkeypatch.setattr(contents, "_LEAST_CERTAIN", 1)


def test_a_hierarchy_from_a_file_a_checkpoint_and_a_backtest(zoo_cli):
    store_sales().to_csv("stores.csv", index=False)
    groups = "--model", "Theta", "--hierarchy", "[region, store]"
    more = "--run_dir", "run", "--report", "r.html"
    out, _ = zoo_cli("forecast", "stores.csv", "--horizon", 7, *groups, *more)
    assert re.search(r"Unreconciled.*\n.*\ntotal +1 .*\nregion +2 .*\nstore +5 ", out)
    assert_adds_up(first := pd.read_csv("run/forecast.csv"))
    assert "Total | " in Page("r.html").text
    assert "Unreconciled" in Page("r.html").texts

    predict = "predict", "--ckpt_path", "run/best.ckpt"
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(zoo_cli(*predict)[0])), first)
    files = "--explain", "parts.csv", "--simulate", "paths.csv", "--paths", 3, "--plot", "p.png"
    out, _ = zoo_cli(*predict, "--horizon", 4, "--sum_over", 2, "--point", "mean", *files)
    totals, parts = pd.read_csv(io.StringIO(out)), pd.read_csv("parts.csv")
    np.testing.assert_allclose(
        totals["forecast"], parts["forecast"].to_numpy().reshape(-1, 2).sum(1)
    )
    assert len(pd.read_csv("paths.csv")) == 8 * 4 * 3
    assert "cannot forecast 8" in zoo_cli(*predict, "--horizon", 8, status=2)[1]

    data = "--data", "OwnData", "--data.path", "stores.csv", "--data.horizon", 7
    zoo_cli("backtest", *data, *groups, "--folds", 1, "--run_dir", "back")
    assert pd.read_csv("back/levels.csv")["level"].tolist() == ["total", "region", "store"]


def test_a_universal_model_predicts_further(zoo_cli):
    store_sales()[:70].to_csv("a.csv", index=False)
    zoo_cli("forecast", "a.csv", "--horizon", 3, "--model", "ZeroShot", "--run_dir", "run")
    out, _ = zoo_cli(
        "predict", "--ckpt_path", "run/best.ckpt", "--horizon", 9, "--report", "r.html"
    )
    assert len(out.splitlines()) == 1 + 9
    assert "comes from a saved model" in Page("r.html").text


def test_the_report_is_one_file_with_the_totals_the_unusual_rows_and_the_notes(tmp_path):
    frame = store_sales(140).drop(columns="region").replace("B", HOSTILE).drop(index=5)
    frame.loc[frame["store"] == HOSTILE, "y"] += 500
    frame.loc[frame["store"] == "D", "y"] *= np.random.default_rng(0).lognormal(0, 0.5, 140)
    frame.loc[240, "y"] = 900
    totals = zoo.forecast(frame, 7, "Theta", sum_over="horizon", report=tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    assert [x["src"][:15] for tag, x in page.tags if tag == "img"] == ["data:image/png;"] * 2
    point, low, high = totals.iloc[1, 2:5]
    assert f"{HOSTILE} | {point:,.0f} | {low:,.0f} to {high:,.0f}" in page.text
    assert re.search(r"least certain of the others \|\s+\| D \|", page.text)
    assert f"{HOSTILE} | 2023-04-12 | 900.0" in page.text
    assert "Added 1 absent time" in page.text
    assert "beat the naive forecasts on" in page.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--report", "r.pdf"], "ends in .html"),
        (["--explain", "a.csv"], "is an input"),
        (["--explain", "b.csv", "--output", "b.csv"], "named for two results"),
        (["--paths", 5], "goes with --simulate"),
        (["--sum_over", "h"], "shorter than a step"),
        (["--explain", "b.csv", "--reference", "{price: 1}"], "no known-future covariate"),
    ],
)
def test_a_mistake_is_said_before_the_fit_and_writes_nothing(zoo_cli, options, message):
    store_sales()[:70].to_csv("a.csv", index=False)
    _, err = zoo_cli("forecast", "a.csv", "--horizon", 7, *options, status=2)
    assert message in err
    assert "Fitted" not in err
    assert [x.name for x in Path().rglob("*") if x.is_file()] == ["a.csv"]


def test_the_report_calls_five_working_days_a_week(tmp_path):
    frame = store_sales(60, freq="B")[:60][["ds", "y"]]
    zoo.forecast(frame, 5, "SeasonalNaive", report=tmp_path / "r.html")
    assert "weekly pattern | yearly pattern" in Page(tmp_path / "r.html").text
