"""Redraw the manual's pictures by running its pages: `python tools/pictures.py [PAGE ...]`."""

import contextlib
import runpy
import shutil
import sys
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import manual

OF_COMMANDS = {
    "README.png": "results/tight.map.png",
    "one-command.png": "results/tight.data_and_mc_0.png",
}


def save(path):
    """A page shows the figure of its last block, or else one that its command has written."""
    if path.name in OF_COMMANDS:
        shutil.copy(OF_COMMANDS[path.name], path)
    elif plt.get_fignums():
        plt.savefig(path, dpi=min(100, 900 / plt.gcf().get_figwidth()))


plt.rcParams.update({"figure.figsize": (6, 4), "figure.constrained_layout.use": True})
for page in manual.PAGES:
    picture = manual.ROOT / "docs/img" / f"{page.stem}.png"
    is_asked = page.stem in sys.argv[1:] or not sys.argv[1:]
    if is_asked and f"img/{picture.name}" in page.read_text(encoding="utf-8"):
        manual.run(page, partial(save, picture))
for name in () if sys.argv[1:] else ("prescaled_trigger", "smooth_map"):
    with contextlib.chdir(manual.ROOT / "docs/img"):
        runpy.run_path(str(manual.ROOT / f"models/{name}.py"), run_name="__main__")
        plt.close("all")
