from ._backtest import RegionalBacktest as RegionalBacktest
from ._backtest import regional_backtest as regional_backtest
from ._conditional import conditional_normal as conditional_normal
from ._nowcast import regional_nowcast as regional_nowcast
from ._result import RegionalEstimate as RegionalEstimate
from ._result import RegionalNowcast as RegionalNowcast
