"""How a study describes itself, and how studies are found."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, SupportsIndex

from finecast.errors import FinecastError, check_choice

from ._home import Home, home_at, import_home, imported_home
from ._published import Printed, Published
from ._run import Run

INSTALLED = "finecast_replications"


@dataclass(frozen=True)
class Part:
    """A piece of a study that runs on its own, possibly in another process.

    Attributes:
        name: Short and stable: it labels the progress bar and keys the golden numbers.
        function: Computes the part and reports to the `Run` that it is given.
        needs: Names in `finecast.datasets.FILES`.
        covers: Which printed results depend on those files. Without the files they are
            `not-attempted`, and our recorded figures are shown beside them.
        stand_in: What `function` uses when `run.stand_in` is true, such as "US states' income,
            from libpysal". Left empty, the part does not run without its files.
        spreads: Whether most of its time goes to `run.simulate` or `run.map`. That work is then
            shared among all the workers. Any other part runs whole on one of them.
        extended: Run only with `--extended`. Such a part gives no cells.
        rtol: The relative tolerance of its golden numbers. It must survive another CPU and BLAS:
            1e-6 suits direct solves, and about 1e-3 a numerical search.
        atol: Their absolute tolerance, for figures that are zero but for rounding.
    """

    name: str
    function: Callable[[Run], None]
    _: KW_ONLY
    needs: Sequence[str] = ()
    covers: Callable[[Printed], bool] = lambda printed: False
    stand_in: str = ""
    spreads: bool = False
    extended: bool = False
    rtol: float = 1e-6
    atol: float = 1e-8


@dataclass(frozen=True)
class Layout:
    """How to lay out a table of published.csv as the paper prints it.

    Rows and columns come in the order of the file. A table with no layout is shown as a list.

    Attributes:
        table: Its name in published.csv.
        title: The heading, such as "Table 3. Errors of the estimated series".
        rows: The key columns that go down the side.
        columns: The key columns that go across the top.
        panels: The key columns that split it into separate grids.
        where: Show only these rows (as in `Published.select`), to lay a table out in pieces.
        labels: Words to show for keys: `{"sd_rmse": "StD (RMSE)"}`. A column's name maps to a
            pattern for all its keys: `{"case": "Case {}"}`.
        note: A paragraph above the table.
    """

    table: str
    title: str
    _: KW_ONLY
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    panels: Sequence[str] = ()
    where: Mapping[str, object] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    note: str = ""


@dataclass(frozen=True, repr=False)
class Study:
    """A paper's replication: the `STUDY` of a folder that also holds published.csv.

    Attributes:
        package: The folder's `__name__`. The study is named after it, with hyphens.
        authors: The short citation, such as "Gerli and Marini (2006)".
        title: The paper's title.
        citation: The full reference.
        summary: What the paper does and what is rerun, in two or three sentences.
        parts: The computations. Together they give each printed result exactly one cell.
        layouts: The printed tables, in the order shown.
        errata: Misprints that need no computation, as {where: what is wrong and what is right}.
        choices: What the paper leaves open, as {setting: what we chose and why}.
        reference: The groups of R cases in `finecast_reference` to show on the study's page.
        headline: One sentence: what reproduces, what does not, what could not be tested, and the
            worst finding. A function of the `StudyResult` keeps it true of every run. By default
            it is made from the verdicts.
        sources: Where the study's own data come from, as {"data/gdp.csv": "Eurostat, 2024"}, for
            the README of the report.
    """

    package: str
    _: KW_ONLY
    authors: str
    title: str
    citation: str
    summary: str
    parts: Sequence[Part]
    layouts: Sequence[Layout] = ()
    errata: Mapping[str, str] = field(default_factory=dict)
    choices: Mapping[str, str] = field(default_factory=dict)
    reference: Sequence[str] = ()
    headline: str | Callable[[Any], str] = ""
    sources: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len({part.name for part in self.parts}) < len(self.parts):
            raise FinecastError(f"The parts of {self.name} need different names.")

    def __repr__(self) -> str:
        return f"Study({self.name}: {self.authors}, {self.title})"

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """A package's own study is pickled by name, since its parts may hold lambdas."""
        if getattr(sys.modules.get(self.package), "STUDY", None) is self:
            home = imported_home(self.package)
            return (_study_at, (home,)) if home else (_study_of, (self.package,))
        return super().__reduce_ex__(protocol)

    @property
    def name(self) -> str:
        """The name that the command line and the report use."""
        return self.package.rpartition(".")[2].replace("_", "-")

    @property
    def is_own(self) -> bool:
        """Whether it is the user's own, and not one of finecast's."""
        return not self.package.startswith(f"{INSTALLED}.")

    @cached_property
    def folder(self) -> Path:
        """Where published.csv and golden.json are."""
        return Path(import_module(self.package).__path__[0])

    @cached_property
    def published(self) -> Published:
        """Every number that the paper prints."""
        return Published.read(self.name, self.folder / "published.csv")

    @property
    def needs(self) -> list[str]:
        """The third-party files that its parts read."""
        return sorted({name for part in self.parts for name in part.needs})


def study_names() -> list[str]:
    """The names of the installed studies, found without importing them."""
    tables = Path(__file__).parent.parent.glob("*/published.csv")
    return sorted(table.parent.name.replace("_", "-") for table in tables)


def load_study(name: str | os.PathLike[str]) -> Study:
    """The installed study called `name`, or else the study in that folder."""
    if name not in study_names():
        path = Path(name).expanduser()
        if not isinstance(name, str) or path.name != name or (name and path.exists()):
            return load_folder(path)
    folder = check_choice("study", name, study_names()).replace("-", "_")
    return _study_of(f"{INSTALLED}.{folder}")


def load_folder(path: Path) -> Study:
    """The `STUDY` of a folder anywhere, from its files as they are now."""
    folder = path.resolve()
    if folder.is_file():
        raise FinecastError(f"{path} is a file. Name the study's folder: {folder.parent}")
    if not (folder / "__init__.py").is_file():
        fault = "has no __init__.py that defines STUDY" if folder.is_dir() else "does not exist"
        raise FinecastError(
            f"The folder {path} {fault}. To write a study to start from: "
            "finecast replicate --new FOLDER"
        )
    if folder.parent == Path(__file__).resolve().parent.parent:
        return load_study(folder.name.replace("_", "-"))
    study = _study_at(home_at(folder))
    if study.name.lower() == "index":
        raise FinecastError(f"The report's first page is index.html. Rename the folder {path}.")
    _ = study.published  # Reports a mistake in the file now, before any work.
    return study


def _study_at(home: Home) -> Study:
    module = import_home(home)
    study = getattr(module, "STUDY", None)
    if not isinstance(study, Study):
        raise FinecastError(
            f"{home.folder / '__init__.py'} must define STUDY = Study(__name__, ...)."
        )
    installed = None if study.is_own else getattr(sys.modules.get(study.package), "STUDY", None)
    if isinstance(installed, Study) and installed is study:
        raise FinecastError(
            f"{home.folder} gives the installed study {study.name}, so its own files would not "
            f"run. Change their imports from `{study.package}.x` to `.x`."
        )
    if study.package != home.package:
        study = vars(module)["STUDY"] = replace(study, package=home.package)
    _ = study.folder  # Another folder of the same name may be imported later.
    return study


def _study_of(package: str) -> Study:
    study: Study = import_module(package).STUDY
    return study


def studies() -> dict[str, Study]:
    """Every study, by name.

    Examples:
        >>> from finecast_replications import studies
        >>> sorted(studies())
        ['casals', 'gerli-marini', 'hathroubi', 'longford', 'polasek']
    """
    return {name: load_study(name) for name in study_names()}
