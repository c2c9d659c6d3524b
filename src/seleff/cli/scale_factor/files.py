"""What `seleff scale-factor --out` writes."""

from __future__ import annotations

import itertools
import shutil
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from seleff import _progress
from seleff._errors import silenced, warn
from seleff._files import WriteError, replacing, replacing_together, writing
from seleff.cli.case import Case
from seleff.cli.exports import export
from seleff.cli.figures import drawing, write_figure
from seleff.cli.page import write_fit_and_tables
from seleff.cli.scale_factor import pictures
from seleff.cli.scale_factor.measurement import Measurement
from seleff.cli.scale_factor.plan_file import Plan, is_edited
from seleff.core.quotes import fit_in, scenario_in
from seleff.core.scenario import Result
from seleff.core.summary import has_value
from seleff.display import html
from seleff.display.document import Document
from seleff.display.review import Review, bins_of
from seleff.readers.model_file import table_in
from seleff.write.summaries import write_csv


def named(folder: Path, name: str) -> tuple[Path, Path, Path]:
    """The correction, the ROOT file and the model file."""
    return folder / f"{name}.json", folder / f"{name}.root", folder / f"{name}.toml"


def has_spectra(part: Result) -> bool:
    masses = scenario_in(part).extras.mass_bins
    return masses is not None and masses.is_fitted and fit_in(part) is not None


def write_all(case: Case, found: Measurement, plan: Plan, options: Namespace, folder: Path) -> Path:
    """Write every file, or else none. Returns the page's path."""
    document, name = case.document, options.name
    assert document is not None
    with replacing_together(folder) as scratch:
        with case.attempt():
            with _progress.spinner("Writing the correction and the tables"):
                _write_results(document, found, options, folder, scratch)
                _write_plan(plan, found, named(folder, name)[2], scratch)
            review = _review(document, found, name, scratch)
        if case.error:
            raise WriteError(scratch / "index.html", "a file before it could not be made")
        with replacing(scratch / "index.html") as page:
            page.write_text(html.of_review(review), encoding="utf-8", errors="replace")
    return folder / "index.html"


def _write_results(
    document: Document, found: Measurement, options: Namespace, folder: Path, scratch: Path
) -> None:
    name = options.name
    for old, new in zip(named(folder, name)[:2], targets := named(scratch, name)[:2], strict=True):
        if old.exists():  # which keeps what it holds under other names
            with writing(new):
                shutil.copyfile(old, new)
    export(document, name, options, *targets)
    write_fit_and_tables(document, scratch, name)
    for key, part in found.parts.items():
        own = Document(part, document.quote)
        write_fit_and_tables(own, scratch, f"{name}.{key}")
        with silenced():  # the scale factor has said it all
            plain = Namespace(**vars(options) | {"replicas": 0, "fill": None})
            export(own, f"{name}_{key}", plain, *targets)
    for key, study in found.shapes.items():
        write_csv(study.table, scratch / f"{name}.{key}.shapes.csv")


def _write_plan(plan: Plan, found: Measurement, path: Path, scratch: Path) -> None:
    """A model file that the user has edited, and that was not run, is kept beside the new one."""
    has_peak = has_spectra(found.parts["data"]) and "fit" not in plan.table["data"]
    texts = {path.name: plan.text_in(path.parent, len(found.ratio.axes), has_peak)}
    is_other = path.exists() and not (plan.path and path.samefile(plan.path))
    if is_other and is_edited(old := table_in(path)[0]):
        copies = (path.with_name(f"{path.name}.old{i or ''}") for i in itertools.count())
        texts[(copy := next(one for one in copies if not one.exists())).name] = old
        warn(f"the edits in {path} were not used, as that file was not run; it is now {copy}")
    for name, content in texts.items():
        with replacing(scratch / name) as file:
            file.write_text(content, encoding="utf-8", newline="")


def _review(document: Document, found: Measurement, name: str, scratch: Path) -> Review:
    """Draw the pictures, and gather what the page shows."""

    def written(kind: str, figure: object) -> Path:
        write_figure(figure, path := scratch / f"{name}.{kind}.png")
        return path

    bins = bins_of(document)
    peaks = {key: part for key, part in found.parts.items() if has_spectra(part)}
    with drawing():
        with _progress.spinner("Drawing"):
            each_kind = pictures.of_the_result(found, document.quote)
            own = {kind: written(kind, figure) for kind, figure in each_kind}
            maps = [path for kind, path in own.items() if kind.startswith("map")]
            leading = maps or list(own.values())[:1]
            each = enumerate(pictures.comparisons(found, document.quote))
            compared = [written(f"data_and_mc_{i}", figure) for i, figure in each]
        for at in _progress.track(
            range(len(bins)), "Drawing spectra", len(bins), bool(peaks) and None
        ):
            index = bins[at].index
            drawn = {k: part for k, part in peaks.items() if has_value(scenario_in(part))[index]}
            spectra = {key: pictures.spectra_of(part, index) for key, part in drawn.items()}
            bins[at] = replace(bins[at], spectra=spectra)
    parts = {key: Document(part, document.quote) for key, part in found.parts.items()}
    further = [path for path in own.values() if path not in leading]
    verdicts = {key: study.closing() for key, study in found.shapes.items()}
    return Review(name, document, parts, bins, leading, compared, further, verdicts)
