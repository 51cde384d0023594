"""Run the benchmarks, keep the results in docs/results/ and rewrite docs/speed.md's tables."""

import argparse
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import ets
import local
import memory
import networks
import pandas as pd
import reading
import scaling
import steps
import threads
import torch
import wide_table
from turns import ONE_THREAD

from zoo.support.files import write_csv, write_text

PARTS: dict[str, Callable[[str], Iterable[steps.Row]]] = {
    "peers": steps.against_neuralforecast,
    "networks": networks.compare,
    "products": lambda peers: steps.products(),
    "convformer": lambda peers: steps.convformer_cost(),
    "scaling": lambda peers: scaling.by_length(),
    "memory": lambda peers: memory.published_steps(),
    "threads": lambda peers: threads.beside_a_busy_core(),
    "compile": lambda peers: steps.compiled(),
    "local": local.compare,
    "ets": ets.compare,
    "reading": lambda peers: reading.compare(),
    "wide": lambda peers: wide_table.peaks(),
}
NEED_PEERS = {"peers", "networks", "local", "ets"}
ON_ONE_THREAD = {"local", "ets"}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return (
        f"{processor} ({torch.backends.cpu.get_cpu_capability()}), {torch.get_num_threads()} of "
        f"{os.cpu_count()} threads, {platform.system()}, torch {torch.__version__}"
    )


def cell(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return str(value)


def markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)


def publish(part: str, docs: Path) -> None:
    """Put a part's CSV between its two marks in speed.md."""
    table = pd.read_csv(docs / "results" / f"speed_{part}.csv")
    machine = table.pop("hardware")[0]
    if part == "scaling":
        scaling.plot(table, docs / "results" / "speed_scaling.png")
        table = scaling.growth(table)
    start, end = f"<!-- {part} -->", f"<!-- /{part} -->"
    page = (docs / "speed.md").read_text(encoding="utf-8")
    before, after = page[: page.index(start)], page[page.index(end) :]
    text = f"{markdown(table)}\n\nMeasured on {machine}."
    write_text(docs / "speed.md", f"{before}{start}\n{text}\n{after}")
    print(text, end="\n\n", flush=True)


def measure(part: str, peers: str, docs: str) -> None:
    """In a process of its own: a child's peak memory counts that of the process that starts it."""
    rows = []
    for row in PARTS[part](peers):
        print(f"{part}:", *map(cell, row.values()), sep="  ", file=sys.stderr)
        rows.append(row | {"hardware": hardware()})
    write_csv(Path(docs, "results", f"speed_{part}.csv"), pd.DataFrame(rows).round(4))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; the default is all")
    parser.add_argument("--peers", help="the Python of an environment that has peers.txt installed")
    parser.add_argument(
        "--docs",
        type=Path,
        default=Path(__file__).parents[1] / "docs",
        help="the folder of speed.md",
    )
    parser.add_argument(
        "--tables-only", action="store_true", help="measure nothing; use the kept results"
    )
    args = parser.parse_args()
    parts = args.parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    if NEED_PEERS & set(parts) and not (args.peers or args.tables_only):
        parser.error(f"{' and '.join(sorted(NEED_PEERS & set(parts)))} cannot run without --peers")
    for part in parts:
        if not args.tables_only:
            command = [sys.executable, __file__, "--measure", part, args.peers or "", args.docs]
            limits = ONE_THREAD if part in ON_ONE_THREAD else {}
            subprocess.run(command, env=os.environ | limits, check=True)
        publish(part, args.docs)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main()
