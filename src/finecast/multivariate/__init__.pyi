from ._arma import arma_logl as arma_logl
from ._di_fonzo import di_fonzo as di_fonzo
from ._moments import moment_maps as moment_maps
from ._moments import stationary_covariance as stationary_covariance
from ._result import DiFonzoResult as DiFonzoResult
