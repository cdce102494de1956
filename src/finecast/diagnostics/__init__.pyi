from ._accuracy import accuracy as accuracy
from ._backtest import Backtest as Backtest
from ._backtest import rolling_origin as rolling_origin
from ._unit_roots import CointegrationTest as CointegrationTest
from ._unit_roots import UnitRootTest as UnitRootTest
from ._unit_roots import adf_test as adf_test
from ._unit_roots import johansen_test as johansen_test
