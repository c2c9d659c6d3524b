"""by_root.root was written by ROOT 6.40, through tools/root_fixture.py."""

import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import uproot

import seleff as se
from seleff.cli import main

from support import quietly, shared

FILE = Path(__file__).with_name("by_root.root")


def counts(scenario):
    return scenario.passed.sum(), scenario.total.sum()


EFFICIENCIES = {
    "mu:tight": (3, 10),
    "pass/all": (5, 10),
    "list/inside": (6, 10),
    "canvas/canvas_1/drawn": (7, 10),
    "stale": (30, 40),
    "list/num,list/den": (2, 8),
}


def test_every_efficiency_is_found_wherever_it_lies(tmp_path):
    grid = shutil.copy(FILE, tmp_path / "job:1.root.1")
    assert {key: counts(found) for key, found in se.read_all(grid).items()} == EFFICIENCIES
    for key, expected in (EFFICIENCIES | {"canvas": (7, 10), "stale;1": (30, 40)}).items():
        assert counts(se.read(f"{grid}:{key}")) == expected
    assert counts(se.read_all([FILE, grid])["stale"]) == (60, 80)


def test_all_keys_on_the_command_line(capfd):
    assert main(["run", f"{FILE}:*", "--method", "direct"]) == 0
    out = capfd.readouterr().out
    assert all(f"key: {key}" in out for key in EFFICIENCIES if "," not in key)


def test_all_of_a_tracking_file():
    found = se.read_all(shared("data/acts_ckf_recovered.root"), flow=True)
    assert (len(found), counts(found["trackeff_vs_pT"])) == (24, (7104, 8535))


def test_objects_that_uproot_has_opened():
    with uproot.open(FILE) as file:
        assert counts(se.read(file["stale"])) == (30, 40)
        tree = se.read(file["split"], passed="Muon.pt > 20")
    assert (counts(tree), tree.provenance["key"]) == ((3, 4), "split;1")


def test_passed_and_total_in_two_files(tmp_path):
    other = shutil.copy(FILE, tmp_path / "other.root")
    passed, total = f"{FILE}:list/num", f"{other}:list/den"
    for scenario in (se.read(f"{passed},{total}"), se.read(passed=passed, total=total)):
        assert (counts(scenario), len(scenario.provenance["files"])) == ((2, 8), 2)


@pytest.mark.parametrize(
    ("cut", "expected"),
    [
        ("Muon.pt > 20", (3, 4)),
        ("Electron.pt > 20", (0, 4)),
        ("pair.second.pt > first.pt", (3, 4)),
        ("probe.ok && probe.x > 2", (1, 4)),
        ("kind == mc", (3, 4)),
        ("bits & 1", (1, 4)),
        ("bits == 1152921504606846977", (1, 4)),
        ("sum(four > probe.x) == 3", (1, 4)),
        ("sum(jets) >= 60", (2, 4)),
    ],
)
def test_split_branches_and_leaf_lists(cut, expected):
    assert counts(se.read(f"{FILE}:split", passed=cut)) == expected


def test_an_rntuples_nested_fields():
    path = shared("data/treemaker_rntuple.root")
    with uproot.open(path) as file:
        muons = file["PreSelection"]["Muons.fCoordinates.fPt"].array().to_list()
    found = se.read(path, passed="any(Muons.fCoordinates.fPt > 50)")
    assert counts(found) == (sum(any(pt > 50 for pt in event) for event in muons), 10)
    with pytest.raises(se.InputError, match=r"'fPt' could be any of .*Muons\.fCoordinates\.fPt"):
        se.read(path, passed="fPt > 50")


@pytest.mark.parametrize(
    ("key", "options", "message"),
    [
        ("split", {"passed": "pt > 20"}, r"'pt' could be any of Electron\.pt, Muon\.pt"),
        ("split", {"passed": "probe.y > 1"}, "unknown member 'y'.*x, ok"),
        ("function", {}, "'function' is a TF1; name"),
        ("function,stale", {}, "'function' is a TF1, not a histogram"),
        *((f"{n}_half,{n}_whole", {}, "saturated") for n in ("full", "squares", "drift", "short")),
    ],
)
def test_refusals(key, options, message):
    with pytest.raises(se.InputError, match=message):
        se.read(f"{FILE}:{key}", **options)


@pytest.mark.parametrize("keep", [200, 3000, -500])
def test_a_file_cut_short_leaves_no_thread_behind(tmp_path, keep):
    (cut := tmp_path / "cut.root").write_bytes(FILE.read_bytes()[:keep])
    before = set(threading.enumerate())
    with pytest.raises(se.InputError, match="damaged or cut short"):
        se.read(f"{cut}:split", passed="probe.ok")
    assert set(threading.enumerate()) <= before
    if keep == 200:
        command = [sys.executable, "-m", "seleff", "run", f"{cut}:stale"]
        assert subprocess.run(command, capture_output=True, timeout=60, check=False).returncode == 2


class Ranges(SimpleHTTPRequestHandler):
    """Serves one range of bytes at a time, as a storage element would."""

    def do_GET(self):
        if "Range" not in self.headers or self.path != f"/{FILE.name}":
            return super().do_GET()
        start, stop = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        content = FILE.read_bytes()[start : stop + 1]
        self.send_response(206)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        return self.wfile.write(content)

    def log_message(self, *_):
        pass


def test_a_url():
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Ranges, directory=FILE.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        try:
            assert counts(quietly(se.read, f"{url}/{FILE.name}:mu:tight")) == (3, 10)
            assert counts(se.read(f"{url}/{FILE.name}:split", passed="probe.ok")) == (2, 4)
            with pytest.raises(se.InputError, match="cannot be reached"):
                se.read(f"{url}/absent.root:key")
        finally:
            server.shutdown()
