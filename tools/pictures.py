"""Redraw the manual's pictures by running its pages: `python tools/pictures.py`."""

import contextlib
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import manual

plt.rcParams.update({"figure.figsize": (6, 4), "figure.constrained_layout.use": True})
for page in manual.PAGES:
    picture = manual.ROOT / "docs/img" / f"{page.stem}.png"
    if f"img/{picture.name}" in page.read_text(encoding="utf-8"):
        manual.run(page, lambda p=picture: plt.get_fignums() and plt.savefig(p, dpi=100))
for name in ("prescaled_trigger", "smooth_map"):
    with contextlib.chdir(manual.ROOT / "docs/img"):
        runpy.run_path(str(manual.ROOT / f"models/{name}.py"), run_name="__main__")
        plt.close("all")
