"""The command line's grammar. It needs nothing beyond the standard library."""

from __future__ import annotations

import sys
from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from typing import Any

from seleff._version import __version__

OK, CHECK_FAILED, BAD_INPUT = 0, 1, 2

_STATUS = "Exit status: 0 if all checks hold, 1 if one fails, 2 on bad input."
_COMPOSITE = ("Mixture", "SignedWeights", "Trigger", "Weighted")
#: The conditions of a study's grid.
CONDITIONS = {
    "events": "in each experiment",
    "efficiency": "the true one; 'prior' draws it from the reference prior",
    "second_efficiency": "of the heavy or the negative events (default: same)",
    "weight_ratio": "Mixture, Weighted: the weight of half the events",
    "negative_fraction": "SignedWeights: the share of negative events",
    "split": "SignedWeights: whether that share is 'fixed' or 'random'",
    "width": "Trigger: the standard deviation of P(B|A)",
}
#: The options that can differ between data and simulation, and whether each can be given often.
APART = dict.fromkeys(("passed", "total", "failed", "pairs", "decimal"), False)
APART |= dict.fromkeys(("selection", "define", "weights", "x", "group"), True)


class _Once(Action):
    """Stores a flag's value, and says so if that drops an earlier one."""

    def __call__(
        self, parser: ArgumentParser, found: Namespace, values: Any, flag: str | None = None
    ) -> None:
        given = vars(found).setdefault("given", set())
        if self.dest in given and (earlier := getattr(found, self.dest)) != values:
            text = f"{flag} is given twice, so {earlier!r} is dropped and {values!r} is used"
            print(f"seleff: warning: {text}", file=sys.stderr)
        given.add(self.dest)
        setattr(found, self.dest, values)


def parser() -> ArgumentParser:
    main = ArgumentParser(
        prog="seleff",
        description="Selection efficiencies with honest uncertainties.",
        epilog=_STATUS,
        allow_abbrev=False,
    )
    _version(main)
    commands = main.add_subparsers(title="commands", required=True, metavar="COMMAND")
    _interval(commands)
    _scale_factor(commands)
    _run(commands)
    _apply(commands)
    models = _command(commands, "models", "catalogue", "copy the worked cases into a folder")
    models.add_argument("folder", nargs="?", default="models", help="(default: models)")
    _studies(commands)
    paper = _command(commands, "paper", "paper", "redraw the paper's figures and its table")
    paper.add_argument("--out", metavar="DIR", default="paper", help="(default: paper)")
    _seed(paper)
    return main


def _command(commands: Any, name: str, module: str, text: str) -> ArgumentParser:
    command: ArgumentParser = commands.add_parser(
        name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False
    )
    command.register("action", None, _Once)
    command.set_defaults(module=module, command=name)
    return command


def _interval(commands: Any) -> None:
    command = _command(commands, "interval", "interval", "the efficiency of one pair of counts")
    add = command.add_argument
    add("passed", type=float, help="the events that pass")
    add("total", type=float, help="all events")
    add(
        "--method",
        "--interval",
        default="central",
        metavar="NAME",
        help="central (default), shortest, intrinsic, intrinsic-approx, l1, arcsine, wald, wilson, "
        "agresti-coull, clopper-pearson, mid-p or feldman-cousins",
    )
    _level(command)
    add("--prior", default="jeffreys", help="jeffreys (default), uniform, or A,B for a Beta")
    _point(command)
    add("--side", choices=("both", "lower", "upper"), default="both", help="for a one-sided limit")
    add("--json", action="store_true", help="print JSON")


def _point(command: ArgumentParser) -> None:
    command.add_argument(
        "--point",
        choices=("median", "mean", "mode", "ratio"),
        help="the central value (default: the median; for a correction of counts, or a frequentist "
        "interval, the plain ratio)",
    )


def _run(commands: Any) -> None:
    run = _command(
        commands, "run", "run", "measure the efficiencies in ROOT files, tables and model files"
    )
    run.epilog = _STATUS
    add = run.add_argument
    add(
        "paths",
        nargs="+",
        metavar="PATH",
        help="model.toml, a folder of them, file.root:key, file.root:*, a table, "
        "a saved fit, or - for a pipe",
    )
    add("--merge", action="store_true", help="add the counts of all paths into one result")
    _measuring(run)
    _output(run, "write the tables, the plots, each fit, and index.html")
    add = _exporting(run, "the correction's name (default: the path's)")
    add("--correction", metavar="FILE", help="add each result to this correctionlib file")
    add("--root", metavar="FILE", help="add each result to this ROOT file")
    _reading(run)


def _scale_factor(commands: Any) -> None:
    text = "divide data by simulation, and write the correction with a page to review it"
    command = _command(commands, "scale-factor", "scale_factor.command", text)
    command.epilog = _STATUS
    add = command.add_argument
    add(
        "paths",
        nargs="+",
        metavar="PATH",
        help="DATA and MC, each a file, a folder or a quoted pattern as for run; or the model file "
        "that an earlier run wrote",
    )
    _output(command, "write the correction, the ROOT file, tables, fits, the model file and a page")
    add("--smooth", action="store_true", help="let sparse bins learn from their neighbours")
    add("--count", action="store_true", help="fit no peak, though an axis is named as a mass")
    add(
        "--keep-shapes", action="store_true", help="save time: try no other shapes for a systematic"
    )
    _measuring(command)
    _exporting(command, "that of the correction and the files (default: scale_factor)")
    _reading(command)
    apart = command.add_argument_group(
        "options for one of the two",
        f"--weights applies to MC, and the other options to both. Each of {', '.join(APART)} is "
        "also an option --data-... and --mc-.... A selection or a definition joins the shared "
        "ones, and any other replaces them.",
    )
    shown = {
        "mc-selection": "such as 'probe.genPartFlav == 1', to match probes to true leptons",
        "data-weights": "such as prescales",
    }
    for flag in (f"{part}-{name}" for part in ("data", "mc") for name in APART):
        how: Any = {"action": "append"} if APART[flag.partition("-")[2]] else {}
        apart.add_argument(f"--{flag}", **how, metavar="TEXT", help=shown.get(flag, SUPPRESS))


def _exporting(command: ArgumentParser, name: str) -> Any:
    add = command.add_argument_group("corrections").add_argument
    add("--name", help=name)
    add(
        "--outside",
        choices=("error", "clamp"),
        default="error",
        help="what a value beyond the edges gives: an error (default), or the nearest bin",
    )
    add(
        "--fill", type=float, metavar="VALUE", help="for bins without a measurement (default: none)"
    )
    add("--replicas", type=int, metavar="COUNT", help="random draws of the map (default: 100)")
    return add


def _measuring(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--workers", type=int, default=1, help="processes that read files (default: 1)")
    _version(command)
    _seed(command)
    add("--draws", type=int, default=1000, help="per chain (default: 1000)")
    add("--chains", type=int, default=4, help="(default: 4)")
    add(
        "--method",
        choices=("nuts", "auto", "direct", "exact"),
        help="exact samples nothing, and is the quickest; nuts, the default, also checks it; "
        "auto, which scale-factor takes, is quicker for tag and probe",
    )
    add("--sampler", choices=("nutpie", "pymc"), default="nutpie", help="(default: nutpie)")
    _level(command)
    add(
        "--interval",
        default="central",
        metavar="NAME",
        help="central (default) or shortest; for unweighted counts any method of `seleff "
        "interval`, such as clopper-pearson or intrinsic",
    )
    _point(command)
    _all_bins(command)
    add("--compare", action="store_true", help="print the three answers side by side")
    add(
        "--of",
        choices=("either", "tos", "tis"),
        help="with --tis: the efficiency (default: either)",
    )
    curve = command.add_argument_group(
        "a turn-on curve, fitted along the one axis of the bins"
    ).add_argument
    curve("--turn-on", choices=("erf", "logistic", "tailed"), help="fit this shape")
    curve("--rising", action="store_true", help="let its plateau go on rising")
    curve("--falling", action="store_true", help="mirror it, so that the plateau is at low values")
    curve("--floor", action="store_true", help="fit a floor below the rise")
    peak = command.add_argument_group(
        "tag and probe, with the mass as one --x or axis, or on a file of ..._Pass and ..._Fail"
    ).add_argument
    peak(
        "--tag-and-probe",
        nargs="?",
        const=True,
        choices=("radiative", "gaussian", "crystal-ball", "voigt"),
        help="the signal's shape (default: radiative, or the simulation's)",
    )
    peak(
        "--background",
        choices=("sculpted", "exponential", "bernstein", "cms", "none"),
        help="(default: sculpted)",
    )
    peak("--mass", metavar="NAME", help="the mass (default: the axis or column so named)")
    peak("--simulation", metavar="PATH", help="matched simulation, read as the data are")
    peak("--checkpoint", metavar="DIR", help="keep each finished bin there, and go on from it")
    peak(
        "--window",
        nargs=2,
        type=float,
        metavar="MASS",
        help="the range to fit (default: all); events get 60 bins in it, unless the mass is an --x",
    )
    peak("--natural-width", type=float, metavar="WIDTH", help="the resonance's, for a voigt")


def _apply(commands: Any) -> None:
    command = _command(commands, "apply", "apply", "apply a saved result to the events of files")
    command.epilog = _STATUS
    command.set_defaults(compare=False)
    add = command.add_argument
    add("result", metavar="RESULT", help="a saved fit, as `run --out` writes it, or a model file")
    add("paths", nargs="+", metavar="PATH", help="trees or tables of events, which are added")
    add(
        "--how",
        choices=("average", "sum", "inverse"),
        default="average",
        help="the average (default), the sum under scale factors, or the corrected yield",
    )
    add(
        "--objects",
        choices=("all", "any"),
        default="all",
        help="how many of an event's objects must pass (default: all)",
    )
    add(
        "--x",
        action="append",
        metavar="NAME",
        help="the events' value for each of the result's axes in turn (default: the axes' names)",
    )
    add("--by", metavar="NAME", help="a variable of the event, to make the result a histogram")
    add("--bins", metavar="EDGES", help="its edges: 20,30,50 or COUNT:START:STOP")
    for flag, where in (("--outside", "beyond the edges"), ("--empty", "in an empty bin")):
        text = f"for an event {where}: error (default), take the nearest bin, or leave it out"
        add(flag, choices=("error", "clamp", "drop"), default="error", help=text)
    _of_events(add, "the events, or their objects, to use")
    _seed(command)
    _level(command)
    _all_bins(command)
    _output(command, "write the tables, the plots, the result, and index.html")


def _studies(commands: Any) -> None:
    validity = _command(commands, "validity", "studies", "map where the approximations hold")
    validity.add_argument("scenario", choices=(*_COMPOSITE, "intrinsic"))
    coverage = _command(commands, "coverage", "studies", "measure coverage by pseudo-experiments")
    coverage.add_argument("scenario", choices=_COMPOSITE)
    _level(coverage)
    sensitivity = _command(commands, "sensitivity", "studies", "compare priors side by side")
    sensitivity.add_argument(
        "--priors",
        nargs="+",
        default=["jeffreys", "uniform"],
        metavar="PRIOR",
        help="names, or A,B for a Beta (default: jeffreys uniform)",
    )
    calibration = _command(commands, "calibration", "studies", "test a model on simulated data")
    calibration.epilog = _STATUS
    for command, replicates in (
        (validity, 100),
        (coverage, 1000),
        (calibration, 500),
        (sensitivity, 0),
    ):
        if replicates:
            command.add_argument(
                "--replicates", type=int, default=replicates, help=f"(default: {replicates})"
            )
        _seed(command)
        command.add_argument("--workers", type=int, default=1, help="processes (default: 1)")
        _output(command, "write the table and the plot")
    for command in (validity, coverage):
        grid = command.add_argument_group("the grid; each takes one value or several")
        for name, text in CONDITIONS.items():
            grid.add_argument(f"--{name.replace('_', '-')}", nargs="+", metavar="V", help=text)
    for command in (sensitivity, calibration):
        command.add_argument("path", metavar="PATH", help="model.toml, file.root:key or table.csv")
        _reading(command)


def _reading(command: ArgumentParser) -> None:
    add = command.add_argument_group("reading ROOT files and tables").add_argument
    add(
        "--passed",
        metavar="NAME",
        help="a column, branch or histogram; or a cut: 'pt > 30 & tight'",
    )
    add("--paired", metavar="CUT", help="a second cut on the same events, to compare --passed with")
    add("--tis", metavar="CUT", help="for TISTOS: the TIS condition, with the TOS one as --passed")
    add("--total", metavar="NAME", help="the column or histogram of totals; or every row's total")
    add("--failed", metavar="NAME", help="in its place, the column or histogram of those that fail")
    add("--x", action="append", metavar="NAME", help="a binning variable; up to three times")
    add(
        "--bins",
        action="append",
        metavar="EDGES",
        help="for each --x: 20,30,50 or COUNT:START:STOP",
    )
    _of_events(add, "the denominator's selection")
    several: dict[str, Any] = {"action": "append"}
    add(
        "--pairs",
        metavar="NAME",
        help="count pairs of these objects, such as Muon, or 1,2 for columns pt1 and pt2; "
        "expressions then have tag.pt, probe.eta, mass and delta_r",
    )
    add(
        "--one-pair",
        action="store_true",
        help="choose one pair of each event by chance, and then select",
    )
    add("--group", **several, metavar="NAME", help="the event's number, where rows share events")
    add("--steps", **several, metavar="NAME", help="a cutflow's column of steps, or one for each")
    add("--counts", **several, metavar="NAME", help="a cutflow's column of counts, one a sample")
    add("--errors", **several, metavar="NAME", help="the column of each one's errors")
    add("--skip-bad-files", action="store_true", help="add up the files that can be read")
    add("--flow", action="store_true", help="include underflow and overflow")
    add("--fixed-split", action="store_true", help="hold the numbers of events of each sign fixed")
    add("--prior", help="jeffreys, uniform, or A,B for a Beta")


def _of_events(add: Any, selected: str) -> None:
    add(
        "--weights",
        action="append",
        metavar="NAME",
        help="the events' weights; several multiply, and '' says that none is wanted",
    )
    add("--selection", action="append", metavar="CUT", help=f"{selected}; several must all hold")
    add("--define", action="append", metavar="NAME=EXPRESSION", help="a name to use in expressions")
    add("--decimal", metavar="MARK", help="a table's decimal mark, '.' or ','")


def _all_bins(command: ArgumentParser) -> None:
    command.add_argument(
        "--all-bins", action="store_true", help="print every bin, not the first 25"
    )


def _version(command: ArgumentParser) -> None:
    command.add_argument("--version", action="version", version=f"seleff {__version__}")


def _seed(command: ArgumentParser) -> None:
    command.add_argument("--seed", type=int, default=0, help="(default: 0)")


def _level(command: ArgumentParser) -> None:
    command.add_argument(
        "--level", type=float, help="probability inside each interval (default: 0.6827)"
    )


def _output(command: ArgumentParser, text: str) -> None:
    command.add_argument("--json", action="store_true", help="print JSON in place of the table")
    command.add_argument("--out", metavar="DIR", help=text)
