"""Submissions, as HEPData's own validator reads them."""

import warnings

import numpy as np
import pytest
import yaml
from scipy import stats

import seleff as se

from catalogue import EXAMPLES, fit_of
from support import quietly


def validated(folder):
    """Each table by its name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from hepdata_validator.full_submission_validator import FullSubmissionValidator

        validator = FullSubmissionValidator(autoload_remote_schemas=False)
        assert validator.validate(directory=str(folder)), [
            m.message for each in validator.get_messages().values() for m in each
        ]
    entries = yaml.safe_load_all((folder / "submission.yaml").read_bytes())
    return {e["name"]: e | yaml.safe_load((folder / e["data_file"]).read_bytes()) for e in entries}


def test_errors_empty_bins_and_awkward_axes(tmp_path):
    axes = [
        se.Axis("pt", [20, 30, np.inf], title="pT [GeV]"),
        se.Axis("runs", labels=["1-5", "no: #"]),
    ]
    se.to_hepdata(
        se.Binomial([[3, 0], [0, 10]], [[10, 0], [10**6, 10]], axes=axes), tmp_path / "new"
    )
    table = validated(tmp_path / "new")["efficiency"]
    pt, runs = table["independent_variables"]
    assert (pt["header"], pt["values"][2]) == (
        {"name": "pT", "units": "GeV"},
        {"low": 30, "high": np.inf},
    )
    assert runs["values"][1] == {"value": "no: #"}
    first, empty, tiny, _ = table["dependent_variables"][0]["values"]
    low, median, high = stats.beta(3.5, 7.5).ppf(stats.norm.cdf([-1, 0, 1]))
    assert first["value"] == pytest.approx(median)
    assert first["errors"][0]["asymerror"] == pytest.approx(
        {"plus": high - median, "minus": low - median}
    )
    assert (empty, type(tiny["value"])) == ({"value": "-"}, float)


def test_every_kind_of_result_in_one_submission(tmp_path):
    for name in EXAMPLES:
        quietly(se.to_hepdata, fit_of(name), tmp_path, name=name)
    peaks = fit_of("TagAndProbe")
    shaped = se.Fit(peaks.scenario.replace(systematic=[0.01, 0.03]), peaks.idata)
    se.to_hepdata(shaped, tmp_path, name="TagAndProbe")
    se.to_hepdata(
        se.apply(shaped, {"pt": [25, 40]}, how="inverse", by=([0, 2], range(4))), tmp_path
    )
    tables = validated(tmp_path)
    assert tables.keys() >= {*EXAMPLES, "TurnOn correlation", "yield", "yield correlation"}
    errors = tables["TagAndProbe"]["dependent_variables"][0]["values"][1]["errors"]
    assert errors[1] == {"symerror": 0.03, "label": "sys,shapes"}
    assert "not the sample's own" in tables["yield"]["description"]


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "efficiency.yaml").write_text("mine")
    se.to_hepdata(se.Binomial(3, 10), tmp_path)
    assert (tmp_path / "efficiency.yaml").read_text() == "mine"
    with pytest.warns(se.SeleffWarning, match="now replaced"):
        se.to_hepdata(se.Binomial(4, 10), tmp_path)
    (tmp_path / "submission.yaml").write_text("- notes")
    with pytest.raises(se.InputError, match="left as it is"):
        se.to_hepdata(se.Binomial(3, 10), tmp_path)
