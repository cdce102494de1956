from ._compare import compare as compare
from ._many import ManyDisaggregations as ManyDisaggregations
from ._many import td_many as td_many
from ._result import Disaggregation as Disaggregation
from ._revisions import Revisions as Revisions
from ._revisions import revisions as revisions
from ._ta import ta as ta
from ._td import td as td
