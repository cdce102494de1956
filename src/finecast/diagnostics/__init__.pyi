from ._accuracy import accuracy as accuracy
from ._backtest import Backtest as Backtest
from ._backtest import rolling_origin as rolling_origin
