"""Programs written against a release keep working: public_api.json records what they may use.

`python tests/test_public_api.py` records additions. It refuses to record a break.
"""

import inspect
import json
import sys
from importlib import import_module
from pathlib import Path

import click
import pytest

import finecast as fc
from finecast.cli._root import root

RECORD = Path(__file__).with_name("public_api.json")
PARTS = "datasets diagnostics errors files multivariate parallel plots regional spatial statespace"
STUDIES = "casals gerli_marini harness hathroubi longford polasek"
MODULES = [
    "finecast",
    "finecast_reference",
    "finecast_replications",
    *(f"finecast.{part}" for part in [*PARTS.split(), "univariate", "benchmarking", "accuracy"]),
    *(f"finecast_replications.{study}" for study in STUDIES.split()),
]


def parameters(function):
    """Such as ["y", "indicators=None", "*h=1", "**options"]; one star means keyword-only."""
    described = []
    for name, parameter in inspect.signature(function).parameters.items():
        stars = {parameter.KEYWORD_ONLY: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = parameter.default
        shown = "..." if callable(default) else repr(default)
        described.append(stars + name + ("" if default is parameter.empty else f"={shown}"))
    return [parameter for parameter in described if parameter != "self"]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("finecast")]
    names = {n for base in ours for n in [*vars(base), *inspect.get_annotations(base)]}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        yield name, parameters(member) if inspect.isroutine(member) and callable(member) else []


def users_build(kind):
    """Results are built by functions, so their constructors are private. Models are not."""
    if issubclass(kind, fc.Result):
        return issubclass(kind, fc.statespace.Model)
    return not issubclass(kind, BaseException | str)


def python_surface():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            built = inspect.isfunction(value) or (inspect.isclass(value) and users_build(value))
            yield path, parameters(value) if built else []
            if inspect.isclass(value):
                yield from ((f"{path}.{member}", found) for member, found in members(value))


def shell_surface():
    context = click.Context(root)
    for name in root.list_commands(context):
        described = []
        for parameter in root.get_command(context, name).params:
            star = "*" if isinstance(parameter, click.Option) else ""
            flags = [*parameter.opts, *parameter.secondary_opts]
            described += [star + flag + ("" if parameter.required else "=...") for flag in flags]
        yield f"$ finecast {name}", described


def breaks(recorded, current):
    """The recorded names that are gone, or that some recorded call no longer fits."""

    def fits(old, new):
        new = [name if (name := p.partition("=")[0]) in old else p for p in new]  # Now optional.
        in_order = [[p for p in given if not p.startswith("*")] for given in (old, new)]
        return (
            set(old) <= set(new)
            and in_order[1][: len(in_order[0])] == in_order[0]
            and all("=" in p or p.startswith("**") for p in set(new) - set(old))
        )

    return [n for n, old in recorded.items() if n not in current or not fits(old, current[n])]


def read_both():
    return json.loads(RECORD.read_text("utf-8")), dict([*python_surface(), *shell_surface()])


def test_nothing_recorded_is_broken():
    assert not breaks(*read_both())


def test_every_addition_is_recorded():
    recorded, current = read_both()
    assert current == recorded, "If it is meant to be public: python tests/test_public_api.py"


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["y", "x=None", "*k=0", "*h=1"], False),
        (["y=None", "x=None", "*h=1"], False),
        (["y", "x", "*h=1"], True),
        (["y", "x=None", "z=None", "*h=1"], False),
        (["y", "z=None", "x=None", "*h=1"], True),
        (["y", "x=None", "*h=2"], True),
        (["y", "x=None", "*h=1", "*k"], True),
        (["y", "*x=None", "*h=1"], True),
        (["y", "x=None"], True),
    ],
)
def test_what_counts_as_a_break(new, broken):
    assert bool(breaks({"f": ["y", "x=None", "*h=1"]}, {"f": new})) == broken


if __name__ == "__main__":
    recorded, current = read_both()
    if broken := breaks(recorded, current):
        sys.exit(f"These would break users' programs: {', '.join(broken)}")
    lines = (f"{json.dumps(name)}: {json.dumps(current[name])}" for name in sorted(current))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8", newline="\n")
