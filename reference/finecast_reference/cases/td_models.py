"""The models of `td` that no R package has: logarithms, and ARIMA errors.

For stocks the log model is tempdisagg's on logarithms. Otherwise the R code here solves the
model's definition with R's general tools, so it is a second route and not a second author.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from finecast_reference import Case, Group
from finecast_reference.cases._regression import case, fitted

#: The least squared innovations, over the shares of each total: every trial meets the totals.
MODE = """
n <- length(x)
lag <- function(rho) diag(n) - rho * rbind(0, diag(n)[-n, ])
D <- if (integrated) lag(rho) %*% lag(1) else lag(rho) * c(sqrt(1 - rho^2), rep(1, n - 1))
M <- qr.resid(qr(D %*% cbind(1, log(x))), D)
shares <- function(p) c(prop.table(exp(matrix(p, 4)), 2))
logs <- function(p) log(shares(p) * rep(y, each = 4))
gradient <- function(p) {
  g <- 2 * c(crossprod(M, M %*% logs(p)))
  g - shares(p) * rep(colSums(matrix(g, 4)), each = 4)
}
control <- list(reltol = 1e-16, maxit = 5000)
best <- optim(rep(0, n), function(p) sum((M %*% logs(p))^2), gradient, method = "BFGS",
              control = control)
list(values = exp(logs(best$par)))
"""
DENSE = """
n <- length(x)
C <- cbind(diag(length(y)) %x% t(rep(1, 4)), matrix(0, length(y), n - 4 * length(y)))
sums <- lower.tri(diag(n), diag = TRUE)
X <- cbind(1, x)
"""
#: Wei and Stram (1990), for (1 - 0.5B + 0.2B²)(1 - B)u = (1 + 0.4B)e.
WEI_STRAM = """
Q <- sums %*% toeplitz(ARMAacf(c(0.5, -0.2), 0.4, n - 1)) %*% t(sums)
W <- solve(C %*% Q %*% t(C))
A <- C %*% X
w <- X %*% solve(t(A) %*% W %*% A, t(A) %*% W %*% c(y))
list(values = c(w + Q %*% t(C) %*% W %*% (c(y) - C %*% w)))
"""
#: Guerrero (1990), for the same model.
GUERRERO = """
Q <- tcrossprod(sums %*% (sums * toeplitz(c(1, ARMAtoMA(c(0.5, -0.2), 0.4, n - 1)))))
beta <- unname(coef(lm(c(y) ~ 0 + I(C %*% X))))
w <- X %*% beta
list(values = c(w + Q %*% t(C) %*% solve(C %*% Q %*% t(C), c(y) - C %*% w)), coefficients = beta)
"""
ARIMA = {"ar": [1, -0.5, 0.2], "d": 1, "ma": [1, 0.4]}


def _in_logs(given: Mapping[str, Any], **options: Any) -> dict[str, Any]:
    fit = fitted({**given, "x": np.log(given["x"])}, log=True, **options)
    return {"values": fit.values.to_numpy(), "coefficients": fit.coefficients.to_numpy()}


def _cases() -> Iterator[Case]:
    for method in ("chow-lin-fixed", "fernandez", "litterman-fixed", "litterman-maxlog"):
        options: dict[str, Any] = {"method": method, "conversion": "last"}
        code = f"""
        fit <- td(log(y) ~ log(x), conversion = "last", method = "{method}")
        list(values = exp(as.numeric(predict(fit))), coefficients = unname(coef(fit)))
        """
        search = (
            {"tolerance": 1e-5, "note": "Each side has its own search for rho."}
            if "max" in method
            else {}
        )
        ours = partial(_in_logs, **options)
        yield case("log, stocks", method, code, options, {"integrated": True}, ours=ours, **search)
    for method, rho in (("chow-lin-fixed", 0.5), ("fernandez", 0), ("litterman-fixed", 0.5)):
        yield case(
            "log, sums",
            method,
            f"rho <- {rho}\nintegrated <- {str('chow' not in method).upper()}{MODE}",
            {},
            {"years": 8, "after": 0},
            ours=partial(_in_logs, method=method),
        )
    yield case("arima", "Wei-Stram", DENSE + WEI_STRAM, {"method": "arima", "arima": ARIMA})
    yield case("guerrero", "Guerrero", DENSE + GUERRERO, {"method": "guerrero", "arima": ARIMA})
    for method, peer, arima in (
        ("arima", "chow-lin-fixed", {"ar": [1, -0.5]}),
        ("arima", "fernandez", {"d": 1}),
    ):
        code = f'list(values = as.numeric(predict(td(y ~ x, method = "{peer}"))))'
        yield case(method, peer, code, {"method": method, "arima": arima}, {"before": 2})


GROUP = Group(
    title="Log models and ARIMA errors against tempdisagg, and their definitions solved in R",
    packages=("tempdisagg",),
    cases=list(_cases()),
)
