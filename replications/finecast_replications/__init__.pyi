from . import harness as harness
from .harness import replicate as replicate
from .harness import studies as studies
