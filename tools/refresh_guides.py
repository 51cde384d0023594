"""Run the guides in docs/guides/, and put their real output and pictures into the pages.

    python tools/refresh_guides.py            # all of them
    python tools/refresh_guides.py choose     # only some

A page's Python blocks and `zoo` commands run in order, in a temporary folder. A comment in the page
says where a result goes:

    <!-- output -->           the text block below it gets the output of the code block above it
    <!-- output: 6 lines -->  likewise, but only the first lines
    <!-- picture: FILE -->    the image below it is a copy of that file
    <!-- losses: FOLDER -->   the image below it plots the losses of the runs in that folder
    <!-- not run: WHY -->     the code block below it is skipped
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from zoo.support import figures

ROOT = Path(__file__).parents[1]
GUIDES = ROOT / "docs/guides"
PART = re.compile(
    r"^(?:<!-- (?P<mark>output|picture|losses|not run)(?:: (?P<argument>[^\n]*?))? -->\n)?"
    r"(?:```(?P<language>\w+)\n(?P<code>.*?)^```|!\[[^\n]*?\]\((?P<image>[^)]+)\))",
    re.MULTILINE | re.DOTALL,
)
# One CPU thread gives the same figures on every run. Unbuffered, notes and results stay in order.
SETTINGS = {"OMP_NUM_THREADS": "1", "CUDA_VISIBLE_DEVICES": "-1", "PYTHONUNBUFFERED": "1"}


def refresh(page: Path, folder: Path) -> None:
    """Run one page in `folder`, and rewrite it."""
    output = ""

    def handle(part: re.Match[str]) -> str:
        nonlocal output
        mark, argument = part["mark"], part["argument"]
        if mark == "output":
            lines = [line.rstrip() for line in output.strip("\n").splitlines()]
            shown = lines[: int(argument.split()[0])] if argument else lines
            return "\n".join([part[0].partition("\n")[0], "```text", *shown, "```"])
        if mark == "picture":
            shutil.copy(folder / argument, page.parent / part["image"])
        elif mark == "losses":
            plot_losses(folder / argument, page.parent / part["image"])
        elif not mark and part["code"]:
            output = "".join(run(x, folder) for x in commands(part["language"], part["code"]))
        return part[0]

    page.write_text(PART.sub(handle, page.read_text("utf-8")), "utf-8")


def commands(language: str, code: str) -> list[list[str]]:
    """Python's arguments for each command in a code block."""
    if language == "python":
        return [["-c", code]]
    lines = code.replace("\\\n", " ").splitlines() if language == "bash" else []
    return [["-m", *shlex.split(x, comments=True)] for x in lines if x.startswith("zoo ")]


def run(arguments: list[str], folder: Path) -> str:
    """What the command prints, on both streams."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | SETTINGS | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if done.returncode:
        sys.exit(f"This failed: {' '.join(arguments[1:])}\n{done.stdout}")
    return done.stdout


def plot_losses(runs: Path, path: Path) -> None:
    """Draw the two curves that TensorBoard opens on, from its event files."""
    tags = "Loss/training", "Loss/validation"
    canvas, panels = figures.figure(1, len(tags), height=3)
    folders = sorted({file.parent for file in runs.rglob("events.*")})
    for folder, color in zip(folders, (figures.ACCENT, figures.INK), strict=True):
        events = EventAccumulator(str(folder)).Reload()
        for tag, axes in zip(tags, panels, strict=True):
            steps, losses = zip(*((x.step, x.value) for x in events.Scalars(tag)), strict=True)
            axes.plot(steps, losses, ".-", color=color, label=folder.relative_to(runs).as_posix())
            axes.set(title=tag, xlabel="Training step")
    panels[-1].legend()
    figures.save(canvas, path)


def main() -> None:
    for name in sys.argv[1:] or sorted(page.stem for page in GUIDES.glob("*.md")):
        with tempfile.TemporaryDirectory() as folder:
            refresh(GUIDES / f"{name}.md", Path(folder))
        print(f"Refreshed docs/guides/{name}.md")


if __name__ == "__main__":
    main()
