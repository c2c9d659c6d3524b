import json

import awkward as ak
import hist
import numpy as np
import pytest
import uproot
from numpy.testing import assert_allclose

import seleff as se
from seleff.readers.root import trees

from support import quietly, shared


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("root") / "own.root"
    events = {
        "pt": np.arange(100.0),
        "fired": (np.arange(100) % 4 == 0).astype(np.int32),
        "w": np.where(np.arange(100) % 10 == 0, -3, 3).astype(np.float32),
        "jet_pt": ak.Array([[10.0, 40.0], []] * 50),
        "mu_pt": ak.Array([[5.0], [6.0, 7.0]] * 50),
    }
    steps = hist.Hist(hist.axis.StrCategory(["all", "tight"])).fill(["all"] * 9 + ["tight"] * 4)
    with uproot.recreate(path) as file:
        file.mktree(
            "events",
            {name: getattr(v, "dtype", None) or v.type.content for name, v in events.items()},
        ).extend(events)
        file["dir/num"] = hist.new.Reg(2, 0, 2, label="pt [GeV]").Weight().fill([0.5], weight=2)
        file["dir/den"] = (
            hist.new.Reg(2, 0, 2, label="pt [GeV]").Weight().fill([0.5, 0.5, 1.5], weight=2)
        )
        file["steps"] = steps
    return path


def test_a_tree_in_chunks(path, monkeypatch):
    monkeypatch.setattr(trees, "CHUNK", 7)
    scenario = se.read(
        f"{path}:events",
        passed="fired",
        x="pt",
        bins=[20, 60, 100],
        weights="w",
        selection="pt >= 20",
    )
    assert scenario.total.tolist() == [[36, 36], [4, 4]]
    assert scenario.passed.tolist() == [[8, 8], [2, 2]]
    assert se.read(path, passed="jet_pt > 30", selection="fired").exact() == se.Beta(25.5, 25.5)


def test_histograms(path):
    for scenario in (
        se.read(f"{path}:dir/num,dir/den"),
        se.read(f"{path}:dir", passed="num", total="den"),
    ):
        assert (scenario.passed.tolist(), scenario.total.tolist()) == ([1, 0], [2, 1])
        assert (scenario.axes[0].name, scenario.axes[0].title) == ("pt", "pt [GeV]")
    assert se.read(f"{path}:steps").counts.tolist() == [9, 4]


@pytest.mark.parametrize(
    ("key", "options", "message"),
    [
        (":event", {}, "did you mean 'events'.*dir/num"),
        ("", {}, r"events \(TTree\)"),
        (":events", {}, "fired"),
        (":events", {"passed": "fird"}, "did you mean 'fired'.*jet_pt"),
        (":events", {"passed": "pt"}, "true or false"),
        (":events", {"passed": "fired", "x": "pt", "bins": 5}, "give the edges"),
        (":dir/num", {}, "passed,total"),
        (":events", {"passed": "jet_pt > 1 & mu_pt > 1"}, "different collections"),
    ],
)
def test_refusals_list_what_exists(path, key, options, message):
    with pytest.raises(se.InputError, match=f"own.root: .*{message}"):
        se.read(f"{path}{key}", **options)


@pytest.mark.parametrize("keep", [0, 3, 200, 3000])
def test_a_truncated_file_is_called_damaged(path, tmp_path, keep):
    (cut := tmp_path / "cut.root").write_bytes(path.read_bytes()[:keep])
    with pytest.raises(se.InputError, match="damaged"):
        se.read(f"{cut}:events", passed="fired")


def test_a_file_without_keys_is_not_called_empty(tmp_path):
    uproot.recreate(tmp_path / "none.root").close()
    with pytest.raises(se.InputError, match="damaged or was never closed"):
        se.read(tmp_path / "none.root")


def test_every_tefficiency_that_root_wrote():
    truths = json.loads(shared("data/teff_root640_truth.json").read_text())
    for key, truth in truths.items():
        scenario = quietly(se.read, f"{shared('data/teff_root640.root')}:{key}", flow=True)
        kind = se.SignedWeights if "signed" in key else se.Weighted if truth["w"] else se.Binomial
        assert type(scenario) is kind, key
        net = scenario.tally.sums.net()
        found = [net.sumw[0, 0], net.sumw[0].sum(0), net.sumw2[0, 0], net.sumw2[0].sum(0)]
        for values, name in zip(found, ("p", "t", "p2", "t2"), strict=True):
            assert_allclose(values.T.ravel(), truth[name], atol=1e-9, err_msg=key)


def test_stored_priors():
    def prior(key, **options):
        return quietly(se.read, f"{shared('data/teff_root640.root')}:{key}", **options).prior

    assert prior("e1d_unw") == "jeffreys"
    assert prior("e1d_prior") == se.Beta(2, 3)
    assert prior("e1d_binprior") == se.Beta([1, 4, 1, 1, 1], [1, 5, 1, 1, 1])
    assert prior("e1d_prior", prior="uniform") == "uniform"


def test_the_other_shared_files():
    def read(name, **options):
        return se.read(f"{shared('data')}/{name}", **options)

    sparse = read("uproot-issue209.root")
    assert (sparse.passed[0], sparse.total[0], sparse.empty.sum()) == (1469, 7483, 8)
    with pytest.warns(
        se.SeleffWarning, match=r"bin 10: the stored Beta\(-1, -2\)|contradict"
    ) as caught:
        stored = read("uproot-issue38c.root")
    assert len(caught) == 2
    assert np.array_equal(stored.passed, read("uproot-issue38c.root:h_num,h_den").passed)
    assert stored.prior[[0, 10]] == se.Beta([2, 1], [4, 1])
    cutflow = read("uproot-issue33.root")
    assert cutflow.steps[:2] == ("Dijet", "MET")
    assert_allclose(cutflow.exact().mean(), 26751 / 39551, atol=1e-4)
    tracks = read("acts_ckf_recovered.root:trackeff_vs_pT", flow=True).project()
    assert (tracks.passed, tracks.total) == (7104, 8535)
    with uproot.open(shared("data/acts_ckf_recovered.root")) as file:
        kinds = [read(f"acts_ckf_recovered.root:{key}") for key in file]
    assert sorted(len(s.axes) for s in kinds if isinstance(s, se.Binomial)) == [1] * 22 + [2] * 2
    with pytest.raises(se.InputError, match="damaged or was never closed"):
        read("acts_ttbar_performance_finding_ckf.root")
    muons = read(
        "nanoAOD_2015_CMS_Open_Data_ttbar.root:Events",
        passed="HLT_IsoMu27",
        selection="HLT_IsoMu20",
        weights="genWeight",
    )
    assert (muons.passed.tolist(), muons.total.tolist()) == ([20, 6], [27, 6])


def th1(contents, entries, sumw2=None, title="", labels=None):
    """A histogram as ROOT stores it; `labels` by bin number, in the order they were set."""
    identify, size = uproot.writing.identify, len(contents)
    names = [identify.to_TObjString(text) for text in (labels or {}).values()]
    for name, number in zip(names, labels or (), strict=True):
        name._bases[0]._members["@fUniqueID"] = number
    listed = identify.to_THashList(names) if names else None
    axis = identify.to_TAxis("xaxis", title, size, 0, size, fLabels=listed)
    squares = np.zeros(0) if sumw2 is None else np.pad(np.asarray(sumw2, dtype=float), 1)
    return identify.to_TH1x(None, "", np.pad(contents, 1), entries, 0, 0, 0, 0, squares, axis)


def test_labels_that_were_set_out_of_order_stay_with_their_bins():
    labels = {3: "tau", 1: "e", 2: "mu"}
    pair = (th1(np.array(v, float), sum(v), labels=labels) for v in ([1, 2, 3], [4, 5, 6]))
    assert se.from_hists(*pair)["tau"].passed == 3


def test_a_cutflow_with_spare_bins(tmp_path):
    with uproot.recreate(tmp_path / "c.root") as file:
        file["cuts"] = th1(np.array([9.0, 4, 0, 0, 0]), 13, labels={1: "all", 2: "a", 3: "b"})
    cutflow = se.read(tmp_path / "c.root")
    assert (cutflow.steps, cutflow.counts.tolist()) == (("all", "a", "b"), [9, 4, 0])


@pytest.mark.parametrize(("events", "negative"), [(300, 0), (200_000, 0), (1000, 0.25)])
def test_equal_weights_survive_the_rounding_of_a_th1f(events, negative):
    rng = np.random.default_rng(0)
    weights = np.where(rng.random(events) < negative, -0.37, 0.37)
    passed = rng.random(events) < 0.8
    pair = (
        th1(np.cumsum(w, dtype=np.float32)[-1:], len(w), [np.sum(w**2)])
        for w in (weights[passed], weights)
    )
    found, expected = se.from_hists(*pair), se.from_events(passed, weights=weights)
    assert type(found) is type(expected)
    assert np.array_equal(found.passed[..., 0], expected.passed)
    assert np.array_equal(found.total[..., 0], expected.total)


@pytest.mark.parametrize("size", [1, 0.37])
@pytest.mark.parametrize(("events", "negative"), [(30_000, 0.001), (2_000_000, 0.1)])
def test_negative_events_in_a_th1f_are_not_taken_for_rounding(size, events, negative):
    rng = np.random.default_rng(0)
    weights = np.where(rng.random(events) < negative, -size, size)
    passed = rng.random(events) < np.where(weights > 0, 0.7, 0.2)
    pair = [
        th1(np.cumsum(w, dtype=np.float32)[-1:], len(w), [np.sum(w**2)])
        for w in (weights[passed], weights)
    ]
    found = se.from_hists(*pair)
    assert type(found) is not se.Binomial
    assert_allclose(found.exact().mean(), pair[0].values() / pair[1].values(), atol=1e-4)


def test_nearly_equal_weights_in_a_th1f_are_not_called_equal():
    weights = np.random.default_rng(0).normal(1, 0.01, 20_000)
    pair = (
        th1(np.cumsum(w, dtype=np.float32)[-1:], len(w), [np.sum(w**2)])
        for w in (weights[:9000], weights)
    )
    assert type(se.from_hists(*pair)) is se.Weighted


def test_whole_weights_without_sumw2_are_named():
    with pytest.warns(se.SeleffWarning, match="filled [15]0+ times, but its contents sum to"):
        se.from_hists(th1(np.array([100.0]), 50), th1(np.array([200.0]), 100))
    assert se.from_hists(th1(np.array([100.0]), 1), th1(np.array([200.0]), 1)).total == 200


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("p_{T} [GeV]", "p_T"),
        ("#eta", "eta"),
        ("|#eta|", "abs_eta"),
        ("#Delta R", "Delta_R"),
        ("#it{m}_{jj} (GeV)", "m_jj"),
        ("1 / momentum", "x"),
        ("transverse momentum of the leading jet", "x"),
    ],
)
def test_an_axis_is_named_after_its_root_title(title, name):
    (axis,) = se.from_hists(*[th1(np.array([1.0]), 1, title=title)] * 2).axes
    assert (axis.name, axis.title) == (name, title)
