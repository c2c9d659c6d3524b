"""The statistics: each scenario's model as one plain PyMC function.

Call one inside ``with pm.Model():``. It adds its variables, and returns the quantity of interest.
`bins` names the dims of the bins, and a `Prior` is a value that creates its own variable.
Counts come as floats and are cast, because `pm.Data` would store integers in 32 bits.
"""

from seleff.models.binomial import binomial as binomial
from seleff.models.binomial import negative_binomial as negative_binomial
from seleff.models.cutflow import cutflow as cutflow
from seleff.models.cutflow import weighted_cutflow as weighted_cutflow
from seleff.models.mixture import mixture as mixture
from seleff.models.paired import paired as paired
from seleff.models.priors import Prior as Prior
from seleff.models.runs import drifting_runs as drifting_runs
from seleff.models.runs import runs as runs
from seleff.models.scale_factor import scale_factor as scale_factor
from seleff.models.signed import signed_weighted as signed_weighted
from seleff.models.signed import signed_weights as signed_weights
from seleff.models.smooth import smooth as smooth
from seleff.models.smooth import smooth_scale_factor as smooth_scale_factor
from seleff.models.smooth import smooth_surface as smooth_surface
from seleff.models.tag_and_probe import tag_and_probe as tag_and_probe
from seleff.models.tis_tos import tis_tos as tis_tos
from seleff.models.trigger import trigger as trigger
from seleff.models.trigger import trigger_by_ratio as trigger_by_ratio
from seleff.models.turn_on import turn_on as turn_on
from seleff.models.unknown_classes import classes_with_priors as classes_with_priors
from seleff.models.unknown_classes import unknown_classes as unknown_classes
from seleff.models.weighted import dispersed as dispersed
from seleff.models.weighted import weighted as weighted
