"""The manual's commands and snippets run, a page at a time, with training cut short."""

import re
import shlex
import shutil
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

from zoo.training import trainer

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: .*? -->\n+)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def write_examples(data_dir):
    rng, t = np.random.default_rng(0), np.arange(430)
    price = rng.choice([4.0, 5.0], len(t))
    sales = 100 + 20 * np.sin(2 * np.pi * t / 7) - 8 * price + rng.normal(size=len(t))
    frame = pd.DataFrame(
        {"date": pd.date_range("2023-01-01", periods=len(t)), "sales": sales, "price": price}
    )
    frame[:400].to_csv("sales.csv", index=False)
    frame[:407].to_csv("next_week.csv", index=False)
    frame[400:428].drop(columns="sales").to_csv("prices.csv", index=False)
    stores = [
        frame[:n].assign(store=f"s{n}", region=region)
        for n, region in ((400, "north"), (300, "south"))
    ]
    pd.concat(stores)[["date", "store", "region", "sales"]].to_csv("stores.csv", index=False)
    shutil.copy(data_dir / "AirPassengers.csv", ".")
    shutil.copytree(ROOT / "configs", "configs")


@pytest.mark.slow
@every_page
def test_examples_run(page, zoo_cli, data_dir, monkeypatch):
    write_examples(data_dir)
    short = {"max_epochs": 1, **{f"limit_{part}_batches": 2 for part in ("train", "test")}}
    build = trainer._trainer
    monkeypatch.setattr(
        trainer, "_trainer", lambda **given: build(**{"limit_val_batches": 2} | given | short)
    )
    monkeypatch.setitem(sys.modules, "manual", module := ModuleType("manual"))
    monkeypatch.syspath_prepend(Path.cwd())
    for excuse, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if excuse:
            continue
        if file := re.match(r"# (\w+\.(?:py|yaml))\n", code):  # the block shows a file
            Path(file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, vars(module))
        elif language == "bash":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("zoo "):
                    words = shlex.split(line.partition(" > ")[0], comments=True)[1:]
                    zoo_cli(*words, *["--dry_run"] * (words[0] == "benchmark"))


@every_page
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def anchors_of(page):
    """The headings as GitHub spells them. `make docs` checks the site, which lacks the README."""
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings}
