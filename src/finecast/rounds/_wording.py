"""The library's messages in a specification's terms: `lower=0` is spelled `lower = 0`."""

import json

from finecast.errors import Advice, FileSetting, Option, plain_value, spelled
from finecast.files import _source


def for_specification(message: str) -> str:
    """A message with its options as TOML spells them."""
    return spelled(message, _spell)


def _spell(part: str) -> str:
    match part:
        case FileSetting():
            return f"add {_source.spelled(part.name, part.value)} to the file's name"
        case Option() if isinstance(part.value, str | bool):
            return f"{part.name} = {json.dumps(part.value, ensure_ascii=False)}"
        case Option() if part.value is not ... and part.value is not None:
            return f"{part.name} = {plain_value(part.value)}"
        case Advice():
            return part.files
    return str(part)
