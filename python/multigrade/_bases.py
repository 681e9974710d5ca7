"""What the estimators take from scikit-learn, and the little that stands in for it where it is not installed."""

from typing import Any

import numpy as np

from ._text import doubles

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:
    BaseEstimator, ClassifierMixin, RegressorMixin = (
        type(name, (), {}) for name in ("Base", "Classifies", "Regresses")
    )

    def check_classification_targets(y: Any) -> None:
        """Any labels will do."""

    def check_is_fitted(estimator: Any) -> None:
        """Refuses an estimator that has no model yet."""
        if not hasattr(estimator, "solution_"):
            raise AttributeError("this estimator is not fitted yet; call `fit` first")

    def validate_data(estimator: Any, X: Any, y: Any = None, **_: Any) -> Any:
        """The arrays; the library checks what they hold."""
        return doubles(X, "X") if y is None else (doubles(X, "X"), np.asarray(y))


__all__ = [
    "BaseEstimator",
    "ClassifierMixin",
    "RegressorMixin",
    "check_classification_targets",
    "check_is_fitted",
    "validate_data",
]
