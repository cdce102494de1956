"""Di Fonzo's estimator against tempdisagg, and the ARMA fit of the residuals against `arima`."""

from functools import partial
from typing import Any

import numpy as np

import finecast as fc
from finecast_reference import Case, Group, stream

Inputs = Any

_EACH_ALONE = """
fits <- lapply(seq_len(ncol(Y)), function(j) {
  y <- Y[, j]
  x <- X[, j]
  formula <- if (intercept) y ~ x else y ~ 0 + x
  tempdisagg::td(formula, to = ratio, conversion = conversion, method = method, fixed.rho = a[j])
})
list(values = sapply(fits, predict), coefficients = as.vector(sapply(fits, coef)))
"""

_ARMA_AT = """
fit <- arima(u, c(1, 0, 1), include.mean = FALSE, method = "ML", fixed = c(phi, theta),
             transform.pars = FALSE)
list(logl = fit$loglik)
"""

_ARMA_FITS = """
fits <- lapply(seq_len(ncol(Y)), function(j) {
  u <- resid(lm(Y[, j] ~ colSums(matrix(X[, j], ratio))))
  arima(u, c(1, 0, 1), include.mean = FALSE, method = "ML", init = c(0.5, 0),
        transform.pars = FALSE, optim.control = list(reltol = 1e-14))
})
list(logl = sapply(fits, logLik), phi = sapply(fits, coef)[1, ], theta = sapply(fits, coef)[2, ],
     sigma2 = sapply(fits, function(fit) fit$sigma2))
"""


def _system(
    name: str, a: list[float], years: int, ratio: int, conversion: str, extra: int
) -> Inputs:
    """Totals of series with AR(1) errors, and indicators that run `extra` periods further."""
    random, n, M = stream(name), years * ratio + extra, len(a)
    X, u = 100 + random.normal(0.2, 1, (n, M)).cumsum(axis=0), random.normal(size=(n, M))
    for t in range(1, n):
        u[t] += np.multiply(a, u[t - 1])
    y = (20 + 2 * X + u * np.arange(1, M + 1))[: n - extra].reshape(years, ratio, M)
    totals = {"sum": y.sum(axis=1), "average": y.mean(axis=1), "first": y[:, 0], "last": y[:, -1]}
    # Rounded, so that the inputs' hash does not depend on the order in which a CPU adds.
    return {"Y": totals[conversion].round(4), "X": X.round(4), "a": np.array(a), "ratio": ratio}


def _each_alone(method: str, conversion: str, ratio: int, intercept: bool) -> Case:
    name = f"{method}-{conversion}-{ratio}" + ("" if intercept else "-no-intercept")

    def inputs() -> Inputs:
        system = _system(name, [0.9, 0.5, -0.4], 96 // max(ratio, 8), ratio, conversion, extra=3)
        return {**system, "method": method, "conversion": conversion, "intercept": intercept}

    def ours(i: Inputs) -> Inputs:
        process = (
            {"error_model": "random-walk"}
            if method == "fernandez"
            else {"transition": np.diag(i["a"])}
        )
        fit = fc.di_fonzo(
            i["Y"],
            None,
            i["X"],
            to=ratio,
            conversion=conversion,
            intercept=intercept,
            covariance=np.diag([1.0, 4.0, 9.0]),
            **process,
        )
        return {"values": fit.values.to_numpy(), "coefficients": fit.coefficients.to_numpy()}

    return Case(
        id=name,
        method=f"di_fonzo without a total = {method}",
        inputs=inputs,
        r=lambda r, i: r.run(_EACH_ALONE, **i),
        ours=ours,
    )


def _arma_at(m: int, phi: float, theta: float) -> Case:
    name = f"arma-{m}-{phi}-{theta}"
    return Case(
        id=name,
        method="ARMA(1,1) likelihood = arima",
        inputs=lambda: {"u": stream(name).normal(size=m).round(6), "phi": phi, "theta": theta},
        r=lambda r, i: r.run(_ARMA_AT, **i),
        ours=lambda i: {"logl": fc.multivariate.arma_logl(i["u"], phi=phi, theta=theta)},
    )


def _our_armas(i: Inputs) -> Inputs:
    arma = fc.di_fonzo(i["Y"], None, i["X"], to=i["ratio"], ma="free", quiet=True).arma
    assert arma is not None
    return {name: column.to_numpy() for name, column in arma.items()}


GROUP = Group(
    title="Di Fonzo's estimator against tempdisagg, and its ARMA fits against stats::arima",
    packages=("tempdisagg",),
    cases=[
        *(
            _each_alone("chow-lin-fixed", conversion, ratio, intercept=True)
            for conversion in ("sum", "average", "first", "last")
            for ratio in (3, 4, 12)
        ),
        _each_alone("chow-lin-fixed", "sum", 4, intercept=False),
        _each_alone("fernandez", "sum", 4, intercept=True),
        _each_alone("fernandez", "average", 12, intercept=False),
        *(
            _arma_at(m, phi, theta)
            for m in (20, 100)
            for phi, theta in ((0.05, 0.2), (0.66, 0.24), (0.99, -0.9), (0.5, 0.99))
        ),
        Case(
            id="arma-fits",
            method="ARMA(1,1) estimates = arima",
            inputs=partial(_system, "arma-fits", [0.95, 0.9, 0.85], 100, 4, "sum", extra=0),
            r=lambda r, i: r.run(_ARMA_FITS, **i),
            ours=_our_armas,
            tolerance=1e-6,
            tolerances={"phi": 1e-3, "theta": 1e-3, "sigma2": 1e-4},
            scales={"theta": 1.0},
            note="Our search for the ARMA coefficients ends with a step of 4e-4.",
        ),
    ],
)
