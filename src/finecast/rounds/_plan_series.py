"""One entry under `series`: which function makes it, from which files, with which options."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from finecast._methods import BENCHMARK_METHODS, TD_METHODS, Method, no_effect, unread
from finecast.benchmarking._series.settings import Settings as BenchmarkSettings
from finecast.errors import FinecastError, check_choice
from finecast.files._source import STDIN, Source, parse
from finecast.rounds._mistakes import Key, Mistakes
from finecast.rounds._plans import SeriesPlan
from finecast.univariate._settings import Settings as TdSettings


class _Function(NamedTuple):
    methods: Mapping[str, Method]
    defaults: dict[str, Any]
    check: Callable[[Mapping[str, Any]], object]

    @classmethod
    def of(cls, methods: Mapping[str, Method], settings: Any) -> "_Function":
        defaults = {option.name: option.default for option in fields(settings)}
        return cls(methods, defaults | {"known": None}, settings.read)

    def reads(self, method: str, option: str) -> bool:
        return option in self.defaults and not unread(self.methods, [method], [option])


_FUNCTIONS = {
    "td": _Function.of(TD_METHODS, TdSettings),
    "benchmark": _Function.of(BENCHMARK_METHODS, BenchmarkSettings),
}
OPTIONS = [*_FUNCTIONS["td"].defaults | _FUNCTIONS["benchmark"].defaults]
_DATA = ("totals", "indicators", "values", "formula")
#: Options that take a series, and so a file's name.
_SERIES_OPTIONS = ("known", "alterability", "totals_alterability")


def plan_series(name: str, entry: Any, defaults: dict[str, Any], mistakes: Mistakes) -> SeriesPlan:
    """The plan of one series. It is complete only if it adds no `mistakes`."""
    key, before = ("series", name), len(mistakes)
    own = mistakes.table(key, entry, (*_DATA, *OPTIONS))
    misspelled = len(mistakes) > before
    if name.strip() in ("", "time"):
        mistakes.add(key, "A series needs a name, and `time` is that of the column of periods.")
    if "values" in own:
        for other in sorted(own.keys() - {"values"}):
            mistakes.add(
                (*key, other), "A series with `values` is given, so it takes no more keys."
            )
        return SeriesPlan(name, "given", _files({"values": (key, own["values"])}, mistakes))
    if "totals" not in own and not misspelled:
        mistakes.add(key, "Give it `totals` to estimate it, or `values` to take it as it is.")

    function, options = _options(key, own, defaults, mistakes)
    in_files = {
        option: options.pop(option)
        for option in _SERIES_OPTIONS
        if option in options and (option == "known" or isinstance(options[option][1], str))
    }
    if "totals" in own:
        in_files["totals"] = key, own["totals"]
    indicators = _indicators((*key, "indicators"), own.get("indicators", []), mistakes)
    formula = own.get("formula")
    if formula is not None and (function != "td" or not isinstance(formula, str)):
        mistakes.add((*key, "formula"), 'A formula is text, such as "y ~ x", for a method of td.')
    checked = _checked(_FUNCTIONS[function], key, options, mistakes)
    return SeriesPlan(name, function, _files(in_files, mistakes), indicators, formula, checked)


def _options(
    key: Key, own: dict[str, Any], defaults: dict[str, Any], mistakes: Mistakes
) -> tuple[str, dict[str, tuple[Key, Any]]]:
    """The function, and each option that it reads, with the table in which that stands."""
    given: dict[str, tuple[Key, Any]] = {k: (("defaults",), v) for k, v in defaults.items()}
    given |= {option: (key, value) for option, value in own.items() if option in OPTIONS}
    needs_benchmark = any(o in OPTIONS and o not in _FUNCTIONS["td"].defaults for o in own)
    usual = _FUNCTIONS["benchmark" if needs_benchmark else "td"].defaults["method"]
    place, method = given.setdefault("method", (key, usual))
    with mistakes.at(*place, "method"):
        check_choice("method", method, TD_METHODS | BENCHMARK_METHODS)
        in_benchmark = method in BENCHMARK_METHODS and (needs_benchmark or method not in TD_METHODS)
        name = "benchmark" if in_benchmark else "td"
        function = _FUNCTIONS[name]
        for option in own:
            if option in OPTIONS and not function.reads(method, option):
                mistakes.add((*key, option), _unread(name, method, option))
        return name, {o: value for o, value in given.items() if function.reads(method, o)}
    return "td", {"method": (key, _FUNCTIONS["td"].defaults["method"])}


def _unread(function: str, method: str, option: str) -> str:
    if option in _FUNCTIONS[function].defaults:
        return no_effect(_FUNCTIONS[function].methods, [method], option) + " Leave it out."
    other = "td" if function == "benchmark" else "benchmark"
    return f"This is an option of {other}, and here {method} runs in {function}. Leave it out."


def _checked(
    function: _Function, key: Key, options: dict[str, tuple[Key, Any]], mistakes: Mistakes
) -> dict[str, Any]:
    """The options' values. If they are refused, each is tried alone, to find the keys at fault."""
    values = {option: value for option, (_, value) in options.items()}
    try:
        function.check(values)
    except FinecastError as error:
        alone = Mistakes()
        for option, (place, value) in options.items():
            for found in (alone, mistakes):
                with found.at(*place, option):
                    function.check({"method": values["method"], option: value})
        if not alone:
            with mistakes.at(*key):
                raise error from None
    return values


def _files(named: dict[str, tuple[Key, Any]], mistakes: Mistakes) -> dict[str, Source]:
    sources = {}
    for name, (place, text) in named.items():
        with mistakes.at(*place, name):
            sources[name] = _source(text)
    return sources


def _indicators(key: Key, texts: Any, mistakes: Mistakes) -> tuple[Source, ...]:
    sources = []
    for text in texts if isinstance(texts, list) else [texts]:
        with mistakes.at(*key):
            sources.append(_source(text))
    return tuple(sources)


def _source(text: Any) -> Source:
    if not isinstance(text, str) or "\0" in text or (source := parse(text)).path in ("", STDIN):
        raise FinecastError(f'Name a file, as in "annual.csv::industry"; got {text!r}.')
    return source
