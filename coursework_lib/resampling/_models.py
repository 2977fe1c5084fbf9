"""One way to fit and predict, for plain functions and for scikit-learn's estimators."""

from copy import deepcopy
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array
from coursework_lib.resampling._functions import require_function
from coursework_lib.resampling._rows import Rows, as_rows, missing, take


class Learner:
    """A way of fitting, with the data that it is to be fitted to."""

    def __init__(self, fit: Any, X: Any, y: Any) -> None:
        self.is_estimator = hasattr(fit, "fit")
        if self.is_estimator and isinstance(fit, type):
            raise ValueError(f"fit is a class. Pass an estimator made from it: {fit.__name__}().")
        if not self.is_estimator:
            require_function(fit, "fit", ("X", "y"), "lambda X, y: regression.ridge(X, y, 1.0)")
        self._fit, self.X, response = fit, as_rows(X, "X"), as_rows(y, "y")
        self.n = len(self.X)
        if self.is_estimator and self.X.ndim == 1 and self.X.dtype.kind in "biuf":
            self.X = np.asarray(self.X)[:, None]
        if response.shape[1:] not in ((), (1,)):
            raise ValueError(f"y has shape {response.shape}. Pass one value per row of X.")
        if len(response) != self.n:
            raise ValueError(
                f"X has {self.n} rows but y has {len(response)}. "
                "Pass one row per observation in both."
            )
        if fault := missing(response, "y"):
            raise ValueError(fault.strip())
        self.y = np.asarray(response).ravel()
        if self.y.dtype == object:  # Numbers and text each get their own type.
            self.y = np.array(self.y.tolist())
        self.is_binary = self.y.dtype.kind in "biuf" and bool(np.isin(self.y, (0, 1)).all())

    def fit(self, rows: Array, y: Array | None = None) -> Any:
        """A new model, fitted to the numbered rows, or to their X with another `y`."""
        data = take(self.X, rows), self.y[rows] if y is None else y
        if not self.is_estimator:
            return self._fit(*data)
        clone = getattr(self._fit, "__sklearn_clone__", None)  # It forgets any earlier fit.
        model = clone() if clone else deepcopy(self._fit)
        model.fit(*data)
        return model

    def predict(self, model: Any, rows: Array) -> Array:
        """One prediction per row. A classifier of a 0/1 response gives the probability of 1."""
        X: Rows = take(self.X, rows)
        if self.is_binary and hasattr(model, "predict_proba") and hasattr(model, "classes_"):
            return np.asarray(model.predict_proba(X) @ (np.asarray(model.classes_) == 1))
        predict = getattr(model, "predict", model)
        if not callable(predict):
            raise ValueError(
                f"fit returned a value of type {type(model).__name__}. Return a function of "
                "new rows, or an object with a predict method."
            )
        result = predict(X)
        values = np.asarray(result)
        if result is None or values.shape not in ((), (len(rows),), (len(rows), 1)):
            what = "None" if result is None else f"shape {values.shape}"
            raise ValueError(
                f"The model's prediction is {what} for {len(rows)} new "
                f"row{'s' * (len(rows) > 1)}. Return one value for each."
            )
        return np.broadcast_to(values.ravel(), len(rows))
