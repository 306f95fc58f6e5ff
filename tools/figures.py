"""Redraw the manual's pictures. Each is the figure of the sample that stands just before it."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
_SAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^\]]*\]\(([^)]+)\))?", re.M | re.S)


def redraw(page: Path) -> None:
    names: dict[str, Any] = {}
    samples = _SAMPLE.findall(page.read_text("utf-8"))
    for code, picture in samples if any(picture for _, picture in samples) else ():
        exec(code, names)
        if picture and pyplot.get_fignums():
            pyplot.savefig(page.parent / picture, dpi=100)
            print("Drew", picture)
        pyplot.close("all")


def main() -> None:
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        # Samples write files where they run.
        shutil.copytree(ROOT / "data", Path(folder, "data"))
        os.chdir(folder)
        for page in pages or [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
            redraw(page)
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
