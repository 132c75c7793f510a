"""Sparse regression as an estimator of scikit-learn."""

from __future__ import annotations

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from priorpath import methods
from priorpath.data.models import regression_case
from priorpath.fitting import fit
from priorpath.solver.arrays import Vector

# With fewer rows, nothing is left to tell signal from noise.
_FEWEST_ROWS = 3


class SparseRegressor(RegressorMixin, BaseEstimator):
    """Explain a response by a few columns, as `priorpath.fit(X, "regression", y=y)` does.

    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 8))
    >>> model = SparseRegressor().fit(X, 5 + 3 * X[:, 1] + 0.1 * rng.standard_normal(100))
    >>> np.flatnonzero(model.coef_).tolist(), round(model.intercept_)
    ([1], 5)

    Args:
        vartheta: The prior's scale ϑ. By default the best support is searched for.
        rule: Or the rule that chooses ϑ: "ebic", "discrepancy" or "cv".
        noise: The noise's standard deviation. By default it is estimated.
        outliers: Whether to set gross outliers in the response aside: "auto", "on" or "off".
        plain: Keep the end of the path as it is, with no search, refit or outliers.

    Attributes:
        coef_: A coefficient for each column; exactly 0 outside the support.
        intercept_: The response where every column is 0.
        findings_: The columns that were found, with their intervals and alternatives.
        warnings_: What the fit warns of. Doubts and a failure to converge are also raised as
            Python warnings.
    """

    def __init__(
        self,
        vartheta: float | None = None,
        rule: str | None = None,
        noise: float | None = None,
        outliers: str = "auto",
        plain: bool = False,
    ) -> None:
        self.vartheta = vartheta
        self.rule = rule
        self.noise = noise
        self.outliers = outliers
        self.plain = plain

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the columns of X, which may be sparse, to the response y."""
        X, y = validate_data(
            self, X, y, accept_sparse="csr", y_numeric=True, ensure_min_samples=_FEWEST_ROWS
        )
        options: dict[str, Any] = {
            "vartheta": self.vartheta,
            "rule": self.rule,
            "plain": self.plain,
        }
        enriched = methods.create(**options).enriches
        case = regression_case(
            X,
            y,
            getattr(self, "feature_names_in_", None),
            noise_std=self.noise,
            outliers=self.outliers if enriched else "off",
        )
        result = fit(case, quiet=True, **options)
        assert result.answer is not None
        self.coef_ = np.zeros(X.shape[1])
        for finding in result.found:
            self.coef_[finding.index] = finding.value
        # The case's columns are centred, and it may have fewer rows than X.
        rows = result.case.data_axis.astype(np.intp)
        self.intercept_ = float(np.mean(result.answer.fitted - X[rows] @ self.coef_))
        self.findings_, self.warnings_ = list(result.found), result.warnings
        if not result.converged:
            warnings.warn(" ".join(result.cautions), ConvergenceWarning, stacklevel=2)
        for doubt in result.warnings[: len(result.doubts)]:
            warnings.warn(doubt, UserWarning, stacklevel=2)
        return self

    def predict(self, X: Any) -> Vector:
        """Return the response that the fit predicts for each row."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        return np.asarray(X @ self.coef_ + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
