from .alternatives import shapes as shapes
from .approximation import intrinsic_approximations as intrinsic_approximations
from .approximation import validity as validity
from .priors import sensitivity as sensitivity
from .pseudo_experiments import coverage as coverage
from .ranks import calibration as calibration
from .study import Study as Study
