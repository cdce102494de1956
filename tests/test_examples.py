"""Every public function has an example in its docstring, and every such example runs."""

import doctest
import inspect
import json
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

from support.examples import examples_of, run

PACKAGES = ["finecast", "finecast_reference", "finecast_replications"]
RECORD = json.loads(Path(__file__).with_name("public_api.json").read_text("utf-8"))
NEED_R = {"against_r", "record"}  # tests/reference/test_live_r.py runs these in full.


def modules_with_examples():
    for package in map(import_module, PACKAGES):
        folder = Path(package.__file__).parent
        for file in sorted(folder.rglob("*.py")):
            if ">>> " in file.read_text("utf-8"):
                name = ".".join(file.relative_to(folder.parent).with_suffix("").parts)
                yield name.removesuffix(".__init__")


def public_functions():
    names = [name.rpartition(".") for name in RECORD if not name.startswith("$")]
    owners = [(pkgutil.resolve_name(owner), name) for owner, _, name in names]
    values = [getattr(owner, name) for owner, name in owners if inspect.ismodule(owner)]
    return {value for value in values if inspect.isroutine(value)}


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_a_modules_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = examples_of(import_module(module))
    assert examples
    for example in examples:
        run(example)


def test_every_public_function_has_an_example_that_calls_it():
    def calls_itself(function):
        return any(
            f"{function.__name__}(" in statement.source
            and (doctest.SKIP not in statement.options or function.__name__ in NEED_R)
            for example in examples_of(function)
            for statement in example.examples
        )

    functions = public_functions()
    assert len(functions) > 70
    assert not sorted(function.__name__ for function in functions if not calls_itself(function))


def test_a_wrong_example_fails():
    with pytest.raises(AssertionError, match="Expected"):
        run(doctest.DocTestParser().get_doctest(">>> 1 + 1\n3", {}, "sum", None, 0))
