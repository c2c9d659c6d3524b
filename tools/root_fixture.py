"""Write tests/readers/by_root.root with ROOT itself. Run it in that folder, with ROOT installed."""

import numpy as np
import ROOT

TREE = """
struct Lepton { float pt; float eta; };
struct Pair { Lepton first; Lepton second; };
void fill() {
    auto tree = new TTree("split", "");
    Lepton electron{10, 0}, muon{0, 0};
    Pair pair;
    struct { float x; int ok; } probe;
    float four[4];
    std::vector<float> jets;
    std::string kind;
    ULong64_t bits;
    tree->Branch("Electron", &electron);
    tree->Branch("Muon.", &muon);
    tree->Branch("pair", &pair);
    tree->Branch("probe", &probe, "x/F:ok/I");
    tree->Branch("four", four, "four[4]/F");
    tree->Branch("jets", &jets);
    tree->Branch("kind", &kind);
    tree->Branch("bits", &bits);
    for (int i = 0; i < 4; i++) {
        muon.pt = i < 3 ? 50 : 10;
        pair = {electron, muon};
        probe = {float(i), i % 2};
        for (int j = 0; j < 4; j++) four[j] = j;
        jets.assign(i, 30);
        kind = i ? "mc" : "data";
        bits = (1ULL << 60) + (i == 2);
        tree->Fill();
    }
    tree->Write();
}"""
kept = []  # ROOT's lists and pads do not keep Python's objects alive


def efficiency(name, passed):
    """So many of ten."""
    kept.append(made := ROOT.TEfficiency(name, "", 1, 0, 1))
    made.SetDirectory(0)
    for i in range(10):
        made.Fill(i < passed, 0.5)
    return made


def histogram(name, weights, kind=ROOT.TH1D, squares=False):
    kept.append(made := kind(name, "", 1, 0, 1))
    made.SetDirectory(0)
    made.Sumw2(squares)
    made.FillN(len(weights), np.full(len(weights), 0.5), weights)
    return made


ROOT.gROOT.SetBatch(True)
file = ROOT.TFile("by_root.root", "RECREATE")
file.WriteObject(efficiency("any", 3), "mu:tight")
efficiency("pass/all", 5).Write()
listed = ROOT.TList()
for item in (efficiency("inside", 6), histogram("num", np.ones(2)), histogram("den", np.ones(8))):
    listed.Add(item)
listed.Write("list", ROOT.TObject.kSingleKey)
canvas = ROOT.TCanvas("canvas")
canvas.Divide(2)
canvas.cd(1)
efficiency("drawn", 7).Draw()
canvas.Update()
canvas.Write()
ROOT.TF1("function", "x", 0, 1).Write()

spread = np.random.default_rng(1).uniform(0.33, 0.41, 6_000_000)
for name, weights, kind, squares in (
    ("full", np.ones(30_000_000), ROOT.TH1F, False),
    ("squares", np.ones(30_000_000), ROOT.TH1F, True),
    ("drift", spread, ROOT.TH1F, True),
    ("short", np.ones(60_000), ROOT.TH1S, False),
):
    histogram(f"{name}_half", weights[::2].copy(), kind, squares).Write()
    histogram(f"{name}_whole", weights, kind, squares).Write()

ROOT.TH1.SetDefaultSumw2()
stale = ROOT.TEfficiency("stale", "", 1, 0, 1)
stale.SetTotalEvents(1, 40)
stale.SetPassedEvents(1, 30)
stale.Write()
ROOT.gInterpreter.Declare(TREE)
ROOT.fill()
file.Close()
