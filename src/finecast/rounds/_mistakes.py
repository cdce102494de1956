"""The mistakes of a specification, gathered so that they can be told together."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from finecast.errors import FinecastError, listing, message_of
from finecast.rounds._wording import for_specification

MOST_TOLD = 200

Key = tuple[str, ...]


class Mistakes:
    """Each mistake once, under its key."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def add(self, key: Key, text: str) -> None:
        self._found[f"{'.'.join(map(_bare_or_quoted, key))}: {for_specification(text)}"] = None

    @contextmanager
    def at(self, *key: str) -> Iterator[None]:
        """Take an error of the block for a mistake in `key`, and go on."""
        try:
            yield
        except FinecastError as error:
            self.add(key, message_of(error))

    def table(self, key: Key, value: Any, allowed: Collection[str] | None) -> dict[str, Any]:
        """`value`, which must be a table, without the keys that are not `allowed`."""
        if not isinstance(value, Mapping):
            self.add(key, f"This must be a table, under the heading [{'.'.join(key)}].")
            return {}
        if allowed is None:
            return dict(value)
        for name in value:
            if name not in allowed:
                self.add((*key, name), f"Unknown key. {nearest(name, allowed)}")
        return {name: item for name, item in value.items() if name in allowed}

    def refuse(self, path: Path) -> None:
        """Raise, if there are any."""
        if count := len(self):
            told = [*self._found][:MOST_TOLD]
            told += [f"and {count - MOST_TOLD} more."] * (count > MOST_TOLD)
            heading = f"{path} has {count} mistake{'s' * (count > 1)}:"
            raise FinecastError("\n  ".join([heading, *told]))


def nearest(name: object, choices: Collection[str]) -> str:
    """The likely choice, or else some of them."""
    near = get_close_matches(str(name)[:100], list(choices), n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {listing(choices, 40)}."


def _bare_or_quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
