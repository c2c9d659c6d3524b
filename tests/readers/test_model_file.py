import pytest
from numpy.testing import assert_allclose

import seleff as se
from seleff.readers.model_file import read_model_file

from support import ROOT

BINOMIAL = 'scenario = "Binomial"\npassed = 3\ntotal = 10\n'


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "model.toml"
    path.write_bytes(text.encode(encoding))
    return read_model_file(path).scenario


@pytest.mark.parametrize(
    ("prior", "mean"),
    [
        ('"uniform"', 4 / 12),
        ("{ a = 2, b = 8 }", 5 / 20),
        ("{ mean = 0.75, variance = 0.0375 }", 6 / 14),
        ("{ mode = 1, variance = 0.0375 }", 6 / 14),
        ("{ components = [{ a = 2, b = 8 }, { a = 9, b = 9 }], weights = [1, 0] }", 5 / 20),
        ("{ x = [0, 1], density = [0, 2] }", 5 / 13),
        ('{ scenario = "Binomial", passed = 5, total = 9 }', 8.5 / 20),
    ],
)
def test_priors(tmp_path, prior, mean):
    assert_allclose(read(tmp_path, f"{BINOMIAL}prior = {prior}").exact().mean(), mean, rtol=1e-7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_line_endings(tmp_path, encoding):
    text = f"# efficacité\n{BINOMIAL}".replace("\n", "\r\n")
    assert read(tmp_path, text, encoding).exact() == se.Beta(3.5, 7.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BINOMIAL.replace("passed", "pased"), "unknown key 'pased'; did you mean 'passed'"),
        (BINOMIAL.replace("scenario", "senario"), "did you mean 'scenario'"),
        (BINOMIAL.replace("Binomial", "binomal"), "did you mean 'Binomial'"),
        (BINOMIAL.replace("total = 10", ""), "'total' is missing"),
        (BINOMIAL + "prior = { mean = 0.5, varience = 0.1 }", "in prior: .*'variance'"),
        (BINOMIAL + "prior = { a = 1, mean = 0.1 }", "do not go together"),
        (BINOMIAL + "axes = [{ name = 'x', edge = [0, 1] }]", "in axes: .*'edges'"),
        (BINOMIAL + "format = 2", "newer seleff"),
        (BINOMIAL + "prior = ", "not valid TOML"),
        (BINOMIAL.replace("3", "[1, [2]]"), "rectangular"),
        ("", "'scenario' is missing"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(se.InputError, match=f"model.toml: .*{message}"):
        read(tmp_path, text)


def test_the_catalogues_mixture_is_the_papers():
    beta = read_model_file(ROOT / "models/mixture.toml").scenario.approx()
    assert_allclose([beta.a, beta.b], [25.44, 18.80], atol=0.005)


def test_edges_as_text_and_a_second_condition(tmp_path):
    (tmp_path / "e.csv").write_text("pt,tos,tis\n5,1,1\n6,0,1\n7,1,1\n15,1,0\n16,1,1\n")
    source = 'path = "e.csv", passed = "tos", x = "pt"'
    for bins in ('"2:0:20"', '["0,10,20"]', '[{ name = "pt", edges = "2:0:20" }]'):
        (path := tmp_path / "m.toml").write_text(f"source = {{ {source}, bins = {bins} }}")
        assert se.read(path).passed.tolist() == [2, 2]
    path.write_text(f'of = "tos"\nsource = {{ {source}, bins = "2:0:20", tis = "tis" }}')
    found = se.read(path)
    assert (found.of, found.both.tolist(), found.tis_only.tolist()) == ("tos", [2, 1], [1, 0])
