"""Saved fits of earlier formats, brought up to today's."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from seleff._lazy import xr
from seleff.core.arviz_container import data_groups
from seleff.scenarios import Runs, ScaleFactor, Scenario, SignedWeights, Trigger, TurnOn, Weighted

#: The treatments that each format did not name, because there was no other.
_TREATMENTS: dict[int, dict[str, dict[str, Any]]] = {
    1: {
        "Weighted": {"scales": "separate"},
        "Cutflow": {"scales": "separate"},
        "TurnOn": {"scales": "separate", "spectrum": "flat"},
        "SignedWeights": {"split_prior": "jeffreys"},
    },
    2: {"Weighted": {"split_sums": True}},
}


def with_treatments(tree: Any, version: int) -> Any:
    """The stored scenario, with the treatment that it was made with."""
    if isinstance(tree, list):
        return [with_treatments(item, version) for item in tree]
    if not isinstance(tree, dict):
        return tree
    tree = {key: with_treatments(value, version) for key, value in tree.items()}
    if tree.get("kind") == "Scenario":
        arguments = tree["arguments"]["items"]
        if tree["name"] != "SignedWeights" or arguments["infer_split"]:
            arguments |= _TREATMENTS.get(version, {}).get(tree["name"], {})
    return tree


def with_free_variables(scenario: Scenario, groups: dict[str, Any]) -> dict[str, Any]:
    """Format 1 stored the sampler's coordinates where the models now have variables of their own.

    PyMC would draw a variable that a trace lacks from its prior, as it would one whose data the
    trace lacks, and so predict wrong counts without a word. Both are added.
    """
    if "sample_stats" not in groups:  # direct draws are of the quantity alone
        return groups
    posterior, constant = groups["posterior"].copy(), data_groups(scenario)["constant_data"]
    parts = {"": scenario}
    if isinstance(scenario, ScaleFactor):
        parts = {"data_": scenario.data, "mc_": scenario.mc}
    for prefix, part in parts.items():
        known = {n.removeprefix(prefix): v for n, v in (*constant.items(), *posterior.items())}
        drawn = {n.removeprefix(prefix) for n in posterior if n.startswith(prefix)}
        known |= {name: posterior[prefix + name] for name in drawn}
        for name, values in _derived(part, known, drawn).items():
            if isinstance(values, list):
                flat = [v.values.reshape(*v.shape[:2], -1) for v in values]
                values = ("chain", "draw", f"{prefix}{name}_dim_0"), np.concatenate(flat, axis=2)
            posterior[prefix + name] = values
    stored = groups.get("constant_data", xr.Dataset())
    added = {name: values for name, values in constant.items() if name not in stored}
    return groups | {"posterior": posterior, "constant_data": stored.assign(added)}


def _derived(part: Scenario, v: dict[str, Any], drawn: set[str]) -> dict[str, Any]:
    """The variables that follow from the stored ones. A list stands for one joined vector."""
    new = {}
    if isinstance(part, Weighted) and "sizes" in v:
        log_odds = special.logit(v["effective_fraction"]) + v["log_scale_ratio"]
        new["sign_efficiency"] = v["sign_efficiency"] = special.expit(log_odds)
    if isinstance(part, SignedWeights) and part.infer_split:
        new["signs"] = [v["sign_efficiency"], v["negative_fraction"]]
    if isinstance(part, Trigger):
        new["factors"] = [v[name] for name in ("a_given_b", "b", "b_given_a") if name in drawn]
    if isinstance(part, TurnOn) and part.floor:
        new["floor_fraction"] = v["floor"] / v["plateau"]
    if isinstance(part, Runs) and part.pooling == "partial":
        new["typical"] = special.expit(v["logits"].isel({v["logits"].dims[2]: 1}, drop=True))
        new["run_log_odds"] = v["run_efficiency"].copy(data=v["logits"].values[:, :, 2:])
    return new
