"""Copy each model's source into its page of the manual: `python tools/sources.py`."""

import inspect
import re
from importlib import import_module
from pathlib import Path


def source(match: re.Match[str]) -> str:
    places = [name.split(".") for name in match[1].split()]
    functions = [getattr(import_module(f"seleff.models.{module}"), name) for module, name in places]
    text = "\n\n".join(map(inspect.getsource, functions))
    return f"<!-- source: {match[1]} -->\n```py\n{text}```\n<!-- end -->"


for page in (Path(__file__).parent.parent / "docs").rglob("*.md"):
    text = page.read_text(encoding="utf-8")
    marked = re.compile(r"<!-- source: (.*?) -->.*?<!-- end -->", re.S)
    page.write_text(marked.sub(source, text), encoding="utf-8")
