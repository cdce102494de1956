"""Tests of whether residuals are Gaussian white noise."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from finecast.core.arrays import Array
from finecast.errors import FinecastError


def _ljung_box(now: Array, earlier: Array, lags: int) -> float:
    """n (n + 2) Σ r_k² / (pairs at lag k), for series on one grid with NaN in their gaps."""
    seen, before = ~np.isnan(now), ~np.isnan(earlier)
    n = np.sqrt(seen.sum() * before.sum())
    if min(seen.sum(), before.sum()) <= lags + 1:
        return np.nan
    a, b = (np.nan_to_num(series - np.nanmean(series)) for series in (now, earlier))
    products = np.array([a[k:] @ b[:-k] for k in range(1, lags + 1)])
    pairs = np.array([np.sum(seen[k:] & before[:-k]) for k in range(1, lags + 1)])
    return float(n * (n + 2) * np.sum(products**2 / np.maximum(pairs, 1)) / ((a @ a) * (b @ b)))


def ljung_box(columns: list[Array], names: pd.Index, lags: int) -> pd.DataFrame:
    """Row i, column j tests series i against the past of series j; NaN across frequencies."""
    Q = [[_ljung_box(a, b, lags) if len(a) == len(b) else np.nan for b in columns] for a in columns]
    if np.isnan(Q).all():
        raise FinecastError(f"There are too few residuals for {lags} lags. Use fewer.")
    return pd.DataFrame(Q, index=names, columns=names)


def residual_tests(columns: list[Array], names: pd.Index, lags: int) -> pd.DataFrame:
    """Each series' own Ljung-Box and Jarque-Bera statistics, with chi-squared p-values."""
    rows = []
    for column in columns:
        e, Q, normal = column[~np.isnan(column)], _ljung_box(column, column, lags), np.nan
        if len(e) > 3 and e.std() > 0:
            z = (e - e.mean()) / e.std()
            normal = len(e) / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)
        rows.append((len(e), Q, chdtrc(lags, Q), normal, chdtrc(2, normal)))
    return pd.DataFrame(
        rows, names, ["n", "ljung_box", "ljung_box_p", "jarque_bera", "jarque_bera_p"]
    )
