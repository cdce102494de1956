"""How often the 95% intervals of `benchmark` and `reconcile` hold a simulated truth."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import finecast as fc

DRAWS, YEARS = 400, 10
QUARTERS = pd.period_range("2000Q1", periods=4 * YEARS + 4, freq="Q")
MARGINS = {"a": ["ax", "ay"], "b": ["bx", "by"], "x": ["ax", "bx"], "y": ["ay", "by"]}
#: The errors' true ρ, and the options of the fit.
SERIES: list[tuple[float, dict]] = [
    (0.729, {}),
    (0.729, {"bias": "estimate"}),
    (1, {"rho": 1}),
    (1, {}),
    (0, {}),
    (0, {"rho": 1}),
]
TABLES: list[tuple[float, dict]] = [(0.729, {}), (1, {}), (0, {})]


def _draw(rng: np.random.Generator, rho: float, power: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The truth and the indicators of four series, with errors that have run for 50 quarters."""
    x = pd.DataFrame(rng.normal(0, 0.02, (len(QUARTERS), 4)).cumsum(axis=0), QUARTERS)
    x = (np.exp(x) * [1, 2, 3, 4]).set_axis(["ax", "ay", "bx", "by"], axis=1)
    e = lfilter([1], [1, -rho], rng.normal(0, 0.005, (len(x) + 50, 4)), axis=0)[50:]
    return x + x**power * (e - e[0] * (rho == 1)), x


def _series(rng: np.random.Generator, rho: float, options: dict) -> np.ndarray:
    truth, x = (table["ax"] for table in _draw(rng, rho, 1))
    return _inside(fc.benchmark(fc.ta(truth)[:-1], x, **options).interval(), truth)


def _table(rng: np.random.Generator, rho: float, options: dict) -> np.ndarray:
    truth, x = _draw(rng, rho, 0.5)
    x = x.assign(**{margin: truth[parts].sum(axis=1) for margin, parts in MARGINS.items()})
    fit = fc.reconcile(fc.ta(truth)[:-1], x, constraints=MARGINS, fixed=MARGINS, **options)
    return _inside(fit.interval().xs("ax", axis=1, level=1), truth["ax"])


def _inside(bounds: pd.DataFrame, truth: pd.Series) -> np.ndarray:
    hits = truth.between(bounds["lower"], bounds["upper"]).to_numpy()
    return np.array([hits[:-4].mean(), hits[-4:].mean()])


def main() -> None:
    warnings.simplefilter("ignore", fc.FinecastWarning)
    print("| Fit | True ρ | Within the totals | The year after |\n|---|--:|--:|--:|")
    for name, shares, designs in (("benchmark", _series, SERIES), ("reconcile", _table, TABLES)):
        for rho, options in designs:
            rng = np.random.default_rng(1)
            draws = 100 * np.array([shares(rng, rho, options) for _ in range(DRAWS)])
            errors = draws.std(axis=0) / np.sqrt(DRAWS)
            cells = " | ".join(
                f"{a:.1f} ± {b:.1f}" for a, b in zip(draws.mean(0), errors, strict=True)
            )
            given = ", ".join(f"{key}={value!r}" for key, value in options.items())
            print(f"| `{name}({given})` | {rho} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
