"""The errors and warnings of finecast, and the parts of their messages.

A message is text for Python that remembers its parts. The parts that name an option or a function
are data, so that the shell and a round's specification can spell them their own way:

    raise FinecastError("The indicator is zero. Use ", Option("criterion", "additive"), ".")

An f-string keeps only the text, so pass a message on as a part, or join it with `+`.
"""

import sys
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any, Self

__all__ = ["FinecastError", "FinecastWarning"]


def plain_value(value: Any) -> str:
    """An option's value as it is typed, without quotation marks."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class Option(str):
    """An option by `name`, with a `value` unless that is `...`. It reads as Python spells it."""

    name: str
    value: Any

    def __new__(cls, name: str, value: Any = ...) -> Self:
        shown = repr(value) if isinstance(value, str) else plain_value(value)
        option = super().__new__(cls, f"`{name}`" if value is ... else f"{name}={shown}")
        option.name, option.value = name, value
        return option

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.value)


class FileSetting(Option):
    """The advice to read a file with an option of its reader."""

    def __new__(cls, name: str, value: Any) -> Self:
        setting = str.__new__(cls, f"set {name}={plain_value(value)}")
        setting.name, setting.value = name, value
        return setting


class Function(str):
    """A function of finecast by `name`, which the shell knows as a command."""

    name: str

    def __new__(cls, name: str) -> Self:
        function = super().__new__(cls, f"finecast.{name}")
        function.name = name
        return function

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name,)


class Advice(str):
    """Words for those who hold Python objects, and others for those who hold `files`."""

    files: str

    def __new__(cls, python: str, files: str = "") -> Self:
        advice = super().__new__(cls, python)
        advice.files = files
        return advice


class Message(str):
    """The text of its `parts`, which it keeps."""

    parts: tuple[str, ...]

    def __new__(cls, *parts: str) -> Self:
        message = super().__new__(cls, "".join(parts))
        message.parts = tuple(piece for part in parts for piece in parts_of(part))
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def parts_of(text: str) -> tuple[str, ...]:
    """The parts of a message; any other text is one part."""
    return text.parts if isinstance(text, Message) else (text,)


def joined(separator: str, texts: Iterable[str]) -> Message:
    """`separator.join(texts)`, with the parts kept."""
    return Message(*[part for text in texts for part in (separator, text)][1:])


def spelled(text: str, spell: Callable[[str], str]) -> str:
    """A message for another caller: `spell` gives the text of each part."""
    return "".join(map(spell, parts_of(text)))


def message_of(error: BaseException) -> str:
    """The text of an error or a warning, with its parts if it has any."""
    first = error.args[0] if error.args else None
    return first if isinstance(first, Message) and first == str(error) else str(error)


class FinecastError(ValueError):
    """Base of every error raised for bad input."""

    def __init__(self, *parts: object) -> None:
        texts = [part for part in parts if isinstance(part, str)]
        super().__init__(*((Message(*texts),) if texts and len(texts) == len(parts) else parts))

    @property
    def options(self) -> list[tuple[str, Any]]:
        """Each option that the message names, with its value there, or `...` if it has none."""
        parts = parts_of(message_of(self))
        return [(part.name, part.value) for part in parts if isinstance(part, Option)]


class FinecastWarning(UserWarning):
    """Base of every warning."""


_COLLECTED: ContextVar[list[Message] | None] = ContextVar("collected_warnings", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[Message]]:
    """Gather the messages that `warn` gets in the block, and issue none of them.

    This holds for the calling thread alone. `warnings.catch_warnings` swaps the filters of the
    whole process, and two threads that overlap in it leave the wrong ones behind.
    """
    messages: list[Message] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


@contextmanager
def muted(library: str) -> Iterator[None]:
    """Hide the warnings that a library gives in the block.

    That takes a filter, which only the main thread may set. In any other they are let through.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=rf"{library}\b")
        yield


def warn(*parts: str) -> None:
    """Issue a FinecastWarning that points at the caller's line, not at ours."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(Message(*parts))
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "finecast":
        level, frame = level + 1, frame.f_back
    warnings.warn(FinecastWarning(Message(*parts)), stacklevel=level)


def listing(items: Iterable[object], limit: int = 6) -> str:
    """Name items for a message: 'a, b, c and 12 more'."""
    names = [str(item) for item in items]
    if len(names) > limit:
        return f"{', '.join(names[:limit])} and {len(names) - limit} more"
    return ", ".join(names)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`; else raise, listing them."""
    if isinstance(value, str) and value in choices:
        return value
    near = get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    raise FinecastError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(choices)}.")


def check_size(what: str, size: int, limit: int, *remedy: str) -> None:
    """Refuse a job that would run out of memory or time, before it starts."""
    if size > limit:
        raise FinecastError(f"{what} is {size:,}, and the limit is {limit:,}. ", *remedy)
