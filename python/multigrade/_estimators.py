"""Regression and classification as scikit-learn estimators."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._bases import (
    BaseEstimator,
    ClassifierMixin,
    RegressorMixin,
    check_classification_targets,
    check_is_fitted,
    validate_data,
)
from ._errors import InputError
from ._learning import learn
from ._multigrade import Data
from ._solution import conclude
from ._text import Array, doubles


class _Estimator(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        *,
        grade: Sequence[Mapping[str, Any]] | None = None,
        validation: float | None = None,
        max_seconds: float | None = None,
        threads: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.grade = grade
        self.validation = validation
        self.max_seconds = max_seconds
        self.threads = threads
        self.random_state = random_state

    def _learn(
        self, X: Array, y: ArrayLike, are_labels: bool, loss: str | None = None, tolerance: float | None = None
    ) -> None:
        data = Data.of_arrays(X.ravel(), doubles(y, "y").ravel(), len(X), are_labels)
        state: Any = self.random_state
        seed = state.randint(2**31) if isinstance(state, np.random.RandomState) else state
        own = {name: getattr(self, name) for name in ("grade", "validation", "max_seconds", "threads")}
        solution = learn(data, loss, {**own, "seed": seed, "tolerance": tolerance, "progress": False})
        # A model that falls short still predicts, and its `status` says so.
        self.solution_ = conclude(solution) if solution.status == "interrupted" else solution

    def _outputs(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return self.solution_.predict(validate_data(self, X, reset=False, dtype=np.float64))


class Regressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """Fits one target or several. It needs no tuning; `solution_` is the model, with its scores and its history.

    `loss` is a formula in `error`, `prediction` and `target`. `grade` is a schedule by hand, as a list of dicts.
    """

    def __init__(
        self,
        *,
        loss: str | None = None,
        tolerance: float | None = None,
        grade: Sequence[Mapping[str, Any]] | None = None,
        validation: float | None = None,
        max_seconds: float | None = None,
        threads: int | None = None,
        random_state: int | None = None,
    ) -> None:
        super().__init__(
            grade=grade, validation=validation, max_seconds=max_seconds, threads=threads, random_state=random_state
        )
        self.loss = loss
        self.tolerance = tolerance

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fits the rows of `X` to those of `y`."""
        inputs, targets = validate_data(
            self, X, y, dtype=np.float64, multi_output=True, y_numeric=True, ensure_min_samples=2
        )
        self._learn(inputs, targets, False, self.loss, self.tolerance)
        self._target_shape = targets.shape[1:]
        return self

    def predict(self, X: ArrayLike) -> Array:
        """The targets at the rows of `X`."""
        return self._outputs(X).reshape(-1, *self._target_shape)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class Classifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """Learns labels by the cross-entropy. `solution_` is the model, with its scores and its history."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learns the label in `y` of each row of `X`."""
        inputs, labels = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(labels)
        self.classes_, indices = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("the labels are all of one class\n  help: give rows of two classes or more")
        self._learn(inputs, indices, True)
        return self

    def predict_proba(self, X: ArrayLike) -> Array:
        """The probability of each of `classes_`, for each row of `X`."""
        return self._outputs(X)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The likeliest label of each row of `X`."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])
