"""Each scenario's inputs, its exact and approximate answers, and its hints for the sampler."""

from seleff.core.scenario import Scenario as Scenario
from seleff.scenarios.binomial import Binomial as Binomial
from seleff.scenarios.cutflow import Cutflow as Cutflow
from seleff.scenarios.mixture import Mixture as Mixture
from seleff.scenarios.negative_binomial import NegativeBinomial as NegativeBinomial
from seleff.scenarios.paired import Paired as Paired
from seleff.scenarios.runs.scenario import Runs as Runs
from seleff.scenarios.scale_factor import ScaleFactor as ScaleFactor
from seleff.scenarios.smooth.scenario import Smooth as Smooth
from seleff.scenarios.tag_and_probe.scenario import TagAndProbe as TagAndProbe
from seleff.scenarios.tis_tos.scenario import TisTos as TisTos
from seleff.scenarios.trigger.scenario import Trigger as Trigger
from seleff.scenarios.turn_on.scenario import TurnOn as TurnOn
from seleff.scenarios.unknown_classes.scenario import UnknownClasses as UnknownClasses
from seleff.scenarios.weights.signed_weights import SignedWeights as SignedWeights
from seleff.scenarios.weights.weighted import Weighted as Weighted

#: The scenarios that model files and saved fits can name.
BY_NAME: dict[str, type[Scenario]] = {
    name: kind
    for name, kind in globals().items()
    if isinstance(kind, type) and kind is not Scenario
}
