"""`seleff interval`: the efficiency of one pair of counts."""

from __future__ import annotations

import json
import math
from argparse import Namespace

from seleff._errors import InputError, collected
from seleff._format import percent, with_interval
from seleff.cli.arguments import OK
from seleff.cli.entry import complain
from seleff.cli.shared_options import as_prior_argument, level_of
from seleff.core.quotes import Quote, points
from seleff.display.records import FORMAT, plain
from seleff.display.tables import Number
from seleff.intervals.methods import interval
from seleff.scenarios import Binomial


def main(options: Namespace) -> int:
    quote = Quote(level_of(options), options.method, options.point)
    prior, counts = as_prior_argument(options.prior), (options.passed, options.total)
    with collected() as warnings:
        scenario = Binomial(*counts, prior)
        if scenario.empty:
            raise InputError("the total is 0, so there is nothing to measure")
        found = points(scenario, quote)
    low, high = map(float, interval(*counts, options.method, quote.level, prior, side=options.side))
    for text in warnings:
        complain(f"warning: {text}")
    if options.json:
        record = {"format": FORMAT, "passed": scenario.passed, "total": scenario.total}
        record |= {"interval": quote.interval, "level": quote.level, "side": options.side}
        record |= {"point": quote.estimator, "estimate": found.value, "low": low, "high": high}
        print(json.dumps(plain(record | {"cautions": scenario.cautions}), indent=1))
        return OK
    ends, lead = with_interval(low, high, high - low), f"{scenario.passed} of {scenario.total}"
    if options.side != "both" or math.isnan(found.value):
        kind = "interval" if options.side == "both" else f"{options.side} limit"
        print(f"{lead}: {ends}\nThat is the {percent(quote.level)} {quote.interval} {kind}.")
    else:
        print(f"{lead}: {Number.of(*map(float, (found.value, found.low, found.high)))}")
        print(f"That is {quote} {ends}.")
    return OK
