from ._result import Round as Round
from ._run import run as run
