"""Two special cases of spatial Chow-Lin that R can compute.

With one unit per region it is the spatial lag model, which spatialreg fits by maximum likelihood.
With regions of equal size and no lag it is tempdisagg's `ols`, each region standing for a period.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import finecast as fc
from finecast.spatial import inverse_distance_weights, nearest_neighbour_weights
from finecast_reference import Case, Group, stream

# R builds its own weights from the points, so those are checked too.
SPATIALREG = """
listw <- if (neighbours > 0) {
  spdep::nb2listw(spdep::knn2nb(spdep::knearneigh(points, k = neighbours)), style = "W")
} else {
  inverse <- 1 / as.matrix(dist(points))
  diag(inverse) <- 0
  spdep::mat2listw(inverse, style = "W")
}
formula <- if (intercept) y ~ X else y ~ 0 + X
fit <- spatialreg::lagsarlm(formula, data = list(y = y, X = X), listw = listw,
                            interval = c(-0.999, 0.999), control = list(tol.opt = 1e-12))
plain <- solve(diag(length(y)) - fit$rho * spdep::listw2mat(listw), fit$X %*% fit$coefficients)
list(rho = fit$rho, rho_se = fit$rho.se, coefficients = fit$coefficients, se = fit$rest.se,
     variance = fit$s2, logl = as.numeric(fit$LL), values_no_gain = as.numeric(plain),
     coefficients_at_rho = lm.fit(fit$X, y - 0.5 * spdep::lag.listw(listw, y))$coefficients)
"""

# spatialreg loads sf, whose system libraries can clash with Python's. So it gets its own process.
IN_ANOTHER_R = """
file <- tempfile(fileext = ".rds")
saveRDS(list(code = code, inputs = inputs), file)
job <- "f <- commandArgs(TRUE); x <- readRDS(f); saveRDS(eval(parse(text = x$code), x$inputs), f)"
log <- system2(file.path(R.home("bin"), "Rscript"), shQuote(c("-e", job, file)), TRUE, TRUE)
if (!is.null(attr(log, "status"))) stop(paste(log, collapse = " "))
readRDS(file)
"""

TEMPDISAGG = """
a <- X[, 1]
b <- X[, 2]
fit <- td(if (intercept) totals ~ a + b else totals ~ 0 + a + b, to = size, method = "ols")
list(values = as.numeric(predict(fit)), values_no_gain = as.numeric(fit$p),
     coefficients = fit$coefficients, se = fit$se, residuals = as.numeric(fit$residuals),
     logl = as.numeric(fit$logl))
"""


def _weights(points: np.ndarray, neighbours: int) -> pd.DataFrame:
    if neighbours:
        return nearest_neighbour_weights(pd.DataFrame(points), neighbours=neighbours)
    return inverse_distance_weights(pd.DataFrame(points))


def _lag_inputs(name: str, n: int, neighbours: int, rho: float, intercept: bool) -> dict[str, Any]:
    rng = stream(name)
    points, X = rng.uniform(0, 100, (n, 2)).round(4), rng.uniform(10, 40, (n, 2)).round(2)
    spread = np.eye(n) - rho * _weights(points, neighbours).to_numpy()
    y = np.linalg.solve(spread, 20 * intercept + X @ [2.0, 0.5] + rng.normal(0, 6, n)).round(2)
    return {"y": y, "X": X, "points": points, "neighbours": neighbours, "intercept": intercept}


def _lag_model(inputs: Mapping[str, Any]) -> dict[str, Any]:
    y = pd.Series(inputs["y"])
    estimate = partial(
        fc.spatial_chow_lin,
        y,
        pd.DataFrame(inputs["X"]),
        y.index.to_series(),
        spatial_weights=_weights(inputs["points"], inputs["neighbours"]),
        intercept=inputs["intercept"],
    )
    fit = estimate()
    return {
        "coefficients_at_rho": estimate(rho=0.5).coefficients.to_numpy(),
        **{name: getattr(fit, name) for name in ("rho", "rho_se", "logl")},
        **{name: getattr(fit, name).to_numpy() for name in ("coefficients", "se")},
        "values_no_gain": fit.preliminary.to_numpy(),
        "variance": fit.sigma2 * fit.df / len(y),  # spatialreg divides by n.
    }


def _lag_case(n: int, neighbours: int, rho: float, intercept: bool = True) -> Case:
    kind = f"{neighbours}-neighbours" if neighbours else "inverse-distance"
    name = f"spatialreg/{n}-units/{kind}/rho={rho}" + "/no-intercept" * (not intercept)
    return Case(
        id=name,
        method="spatial_chow_lin, a unit per region (spatialreg)",
        inputs=partial(_lag_inputs, name, n, neighbours, rho, intercept),
        r=lambda r, inputs: r.run(IN_ANOTHER_R, code=SPATIALREG, inputs=dict(inputs)),
        ours=_lag_model,
        tolerance=1e-6,
        tolerances={"logl": 1e-11, "coefficients": 1e-5, "coefficients_at_rho": 1e-10},
        scales={"rho": 1.0},
        note="R's search compares values of the likelihood, which places rho to about 3e-8, and "
        "the intercept magnifies that. The likelihood must agree to 1e-11, and the coefficients at "
        "a given rho to 1e-10.",
    )


def _ols_inputs(name: str, regions: int, size: int, intercept: bool) -> dict[str, Any]:
    rng = stream(name)
    X = rng.uniform(10, 40, (regions * size, 2)).round(2)
    y = 20 * intercept + X @ [2.0, 0.5] + rng.normal(0, 4, len(X))
    totals = y.reshape(regions, size).sum(axis=1).round(2)
    return {"totals": totals, "X": X, "size": size, "intercept": intercept}


def _ols(inputs: Mapping[str, Any]) -> dict[str, Any]:
    X = pd.DataFrame(inputs["X"])
    fit = fc.spatial_chow_lin(
        pd.Series(inputs["totals"]),
        X,
        X.index.to_series() // inputs["size"],
        spatial_weights=_weights(inputs["X"], 3),
        rho=0.0,
        intercept=inputs["intercept"],
    )
    names = ("values", "coefficients", "se", "residuals")
    fields = {name: getattr(fit, name).to_numpy() for name in names}
    return fields | {"values_no_gain": fit.preliminary.to_numpy(), "logl": fit.logl}


def _ols_case(regions: int, size: int, intercept: bool = True) -> Case:
    name = f"tempdisagg/{regions}x{size}-units" + "/no-intercept" * (not intercept)
    return Case(
        id=name,
        method="spatial_chow_lin, equal regions and rho = 0 (tempdisagg)",
        inputs=partial(_ols_inputs, name, regions, size, intercept),
        r=lambda r, inputs: r.run(TEMPDISAGG, **inputs),
        ours=_ols,
    )


GROUP = Group(
    title="Spatial Chow-Lin against spatialreg's lag model and tempdisagg's ols",
    packages=("spatialreg", "spdep", "tempdisagg"),
    cases=[
        _lag_case(52, 5, 0.6),
        _lag_case(52, 0, 0.3),
        _lag_case(18, 3, -0.4),
        _lag_case(120, 4, 0.9),
        _lag_case(40, 2, 0.0),
        _lag_case(52, 5, 0.5, intercept=False),
        _ols_case(18, 3),
        _ols_case(10, 12),
        _ols_case(25, 4, intercept=False),
    ],
)
