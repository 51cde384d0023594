import io
import json
import subprocess
import sys
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def sales(tmp_path):
    week = np.tile([5.0, 6, 7, 8, 9, 20, 30], 12) + np.random.default_rng(0).normal(size=84)
    columns = {"<b>$x_1$": week, "[red]flat": 1.0, "line": np.arange(84.0), "shop": "=1+1"}
    frame = pd.DataFrame(columns, pd.date_range("2024-01-01", periods=84, name="date"))
    frame.drop(frame.index[9]).to_csv(tmp_path / "sales.csv", sep=";")
    return tmp_path / "sales.csv"


def test_json_is_strict_and_says_what_was_read(zoo_cli, sales):
    out, _ = zoo_cli("inspect", sales, "--json", "--data.season_length", 14, "--max_series", 2)
    summary = json.loads(out, parse_constant=pytest.fail)
    assert (summary["rows"], summary["freq"], summary["season_length"]) == (84, "D", 14)
    assert (summary["reading"]["separator"], summary["text_columns"]) == (";", ["shop"])
    assert (summary["n_series"], len(summary["series"])) == (3, 2)
    assert summary["series"][0]["missing"] == 1


def test_names_stay_text_on_the_terminal_and_in_the_report(zoo_cli, sales):
    out, _ = zoo_cli("inspect", sales, "--report", "report.html")
    assert out.count("[red]flat") == 2
    assert "1 absent time" in out
    page = (sales.parent / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x_1$" in page
    assert "<b>" not in page
    assert page.count("src=") == page.count('src="data:image/png') == 3


def test_mistakes(zoo_cli, sales):
    assert "Did you mean 'line'" in zoo_cli("inspect", sales, "--targets", "lines", status=2)[1]
    assert "is an input" in zoo_cli("inspect", sales, "--report", sales, status=2)[1]


def test_torch_is_not_imported_until_seasons_are_looked_for():
    code = "import sys, zoo.cli.inspect; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_names_reach_a_pipe_whose_code_page_lacks_them(zoo_cli):
    days = pd.date_range("2024-01-01", periods=30)
    pd.DataFrame({"date": days, "Продажи": range(30)}).to_csv("sales.csv", index=False)
    with redirect_stdout(pipe := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)):
        zoo_cli("inspect", "sales.csv")
    assert "Продажи" in pipe.buffer.getvalue().decode()
