"""A disaggregation in words."""

import numpy as np
import pandas as pd

from finecast._results import Summary
from finecast.errors import listing
from finecast.univariate._constraints import named_bounds
from finecast.univariate._solve import Solution


def summarise(solution: Solution, coefficients: pd.DataFrame, applied: bool) -> Summary:
    """The summary of a fit, whose `coefficients` have the columns `estimate` and `se`."""
    problem, parameters, settings = solution.problem, solution.parameters, solution.problem.settings
    alignment, design = problem.alignment, problem.design
    rows = problem.layout.rows
    coarse, fine = alignment.coarse.cut(rows[0], rows[-1] + 1), alignment.fine
    kinds = [f" {line.frequency}" if line.dated else "" for line in (coarse, fine)]
    before = alignment.edges[rows[0]] // alignment.step
    after = fine.n + alignment.edges[rows[-1] + 1] // -alignment.step
    beyond = [f"{n} {what}" for n, what in ((before, "backcast"), (after, "extrapolated")) if n]
    how = settings.conversion
    how = how if isinstance(how, str) else f"value {how} of each"
    facts: dict[str, object] = {
        "Totals": f"{len(rows)}{kinds[0]} ({how}), {coarse.span}",
        "Values": ", ".join([f"{fine.n}{kinds[1]}, {fine.span}", *beyond]),
    }
    if design.offsets:
        facts["Coefficient 1"] = listing(design.offsets)
    if describe := getattr(settings.row.module, "describe", None):
        facts |= describe(problem, parameters)
    df = parameters.statistics.get("df")
    if applied and df is not None:
        count = df + parameters.statistics.get("rank", len(parameters.coefficients))
        facts["Parameters"] = f"kept, with their statistics, from a fit on {count} totals"
    table = _with_tests(coefficients, df) if len(coefficients) and df else coefficients
    if settings.lower is not None or settings.upper is not None:
        at_bound = np.flatnonzero(np.isin(solution.values, settings.bounds))
        facts["Bounds"] = named_bounds(settings)
        facts["At a bound"] = fine.names(at_bound) or "no period"
    if problem.pinned is not None:
        held = np.flatnonzero(problem.pinned)
        facts["Known values"] = f"{len(held)}, {fine.cut(held[0], held[-1] + 1).span}"
    facts["Largest gap"] = f"{solution.max_gap:.2g} (between a total and its values)"
    notes = "\n".join(f"Warning: {note}" for note in solution.notes)
    return Summary.of(
        f"{problem.name}: {settings.method}", facts, table if len(table) else None, notes
    )


def _with_tests(coefficients: pd.DataFrame, df: int) -> pd.DataFrame:
    from scipy.special import stdtr

    beta, se = coefficients["estimate"], coefficients["se"]
    t = beta / se.where(se > 0)
    p = 2 * stdtr(df, -t.abs())
    return pd.DataFrame(
        {
            "estimate": beta,
            "se": se,
            "t": ["" if np.isnan(value) else f"{value:.2f}" for value in t],
            "p": ["" if np.isnan(v) else "<0.001" if v < 0.001 else f"{v:.3f}" for v in p],
        }
    )
