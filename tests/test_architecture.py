"""Imports point one way, and importing finecast stays light."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(ROOT / folder).with_suffix("").parts): path
    for folder in ("src", "replications", "reference")
    for path in sorted((ROOT / folder).rglob("*.py"))
}

BASE = {"errors", "_options", "_results", "_version", "core", "series", "plots", "parallel"}
BASE |= {"_methods", "_uncertainty", "_rounding", "_storage", "_joint"}
BASE |= {"_internal", "_updating"}
METHODS = {"univariate", "multivariate", "statespace", "spatial", "regional", "benchmarking"}
#: What each part of finecast may import, besides itself.
ALLOWED = {
    **{name: set() for name in ("errors", "_options", "_version")},
    **{name: {"errors"} for name in ("_results", "_methods", "plots")},
    "core": {"errors", "_internal"},
    **{name: {"core", "errors", "series"} for name in ("_uncertainty", "_rounding")},
    "_updating": {"core", "errors"},
    "_storage": {"_internal", "_version", "core", "errors", "series"},
    "_load": BASE | METHODS,
    "_choosing": BASE | METHODS | {"diagnostics"},
    "_joint": {"_options", "_results", "_uncertainty", "errors", "series"},
    "_internal": {"errors", "_version"},
    "parallel": {"core"},
    "series": {"core", "errors", "_options"},
    **dict.fromkeys(("diagnostics", "datasets", "files"), BASE),
    **dict.fromkeys(METHODS, BASE | {"diagnostics"}),
    "rounds": BASE | METHODS | {"_load", "files"},
    "accuracy": BASE | {"datasets", "univariate"},
    "cli": BASE | METHODS | {"", "accuracy", "diagnostics", "datasets", "files"},
    "__init__": set(),
    "__main__": {"cli"},
}


def imports(module):
    """The dotted name of everything that a module imports, in functions too."""
    for node in ast.walk(ast.parse(SOURCES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = module.split(".")[: -node.level] if node.level else []
            base = ".".join([*package, *filter(None, [node.module])])
            yield from (f"{base}.{alias.name}" for alias in node.names)


def modules_of(package):
    found = [module for module in SOURCES if module.split(".")[0] == package]
    assert found
    return found


def test_the_parts_of_finecast_import_only_downwards():
    wrong = []
    for module in modules_of("finecast"):
        own = module.split(".")[1]
        for name in imports(module):
            package, part, *_ = [*name.split("."), ""]
            if package.startswith("finecast") and (
                package != "finecast" or part not in ALLOWED[own] | {own}
            ):
                wrong.append(f"{module} imports {name}")
    assert not wrong


def source_of(name):
    """The module in which a dotted name is found, or None if it is not one of ours."""
    while name:
        for module in (name, f"{name}.__init__"):
            if module in SOURCES:
                return module
        name = name.rpartition(".")[0]
    return None


def test_no_files_import_each_other():
    """Imports within functions, and those for type checking alone, count too."""
    graph = {module: set(map(source_of, imports(module))) - {None, module} for module in SOURCES}
    assert "finecast.errors" in graph["finecast.series.table"]
    TopologicalSorter(graph).prepare()  # Its error lists a circle.


@pytest.mark.parametrize("package", ["finecast_replications", "finecast_reference"])
def test_studies_and_r_cases_use_only_public_names(package):
    def private(name):
        top, *rest = name.split(".")
        if rest[:1] == ["_internal"]:  # Plumbing that the three packages share.
            rest = rest[1:]
        hidden = any(part.startswith("_") and not part.endswith("__") for part in rest)
        internal = top == "finecast" and rest[:1] in (["core"], ["series"])
        return top.startswith("finecast") and top != package and (hidden or internal)

    assert not [(m, name) for m in modules_of(package) for name in imports(m) if private(name)]


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import finecast", {"numpy", "pandas", "numba"}),
        (
            "import finecast as fc; fc.td([1, 2, 4], to=4).values",
            {"matplotlib", "statsmodels", "distributed", "rpy2", "finecast_replications"}
            | {"scipy.optimize", "scipy.stats", "joblib"},
        ),
    ],
)
def test_heavy_libraries_load_on_first_use(code, absent):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "finecast" in loaded
    assert not absent & set(loaded)
