from .approximation import intrinsic_approximations as intrinsic_approximations
from .approximation import validity as validity
from .calibration_ranks import calibration as calibration
from .prior_sensitivity import sensitivity as sensitivity
from .pseudo_experiments import coverage as coverage
from .shape_choice import shapes as shapes
from .study import Study as Study
