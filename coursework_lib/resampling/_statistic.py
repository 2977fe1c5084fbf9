"""Evaluating the user's statistic on the data and on many resamples."""

from collections.abc import Iterable
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, show
from coursework_lib.resampling._functions import parameters, require_function
from coursework_lib.resampling._rows import Pick, Rows, is_pandas, missing, text

_PROBES = 6  # Resamples on which a vectorized statistic must agree with plain calls.


class Statistic:
    """A function of one or two samples, with its value on the data."""

    def __init__(
        self,
        function: Any,
        samples: dict[str, Rows],
        *,
        example: str = "np.mean",
        name: str = "statistic",
        allow_infinite: bool = False,
    ) -> None:
        self.function, self.name, self.allow_infinite = function, name, allow_infinite
        bound = getattr(function, "keywords", {})  # An axis fixed by functools.partial stays.
        self.options = {"axis": 0} if "axis" in parameters(function) and "axis" not in bound else {}
        self.vectorized, self.tested = bool(self.options), False
        require_function(function, name, tuple(samples), example, **self.options)
        self.needs_arrays = False
        with np.errstate(all="ignore"):
            result = self._on_the_data(samples)
        self.labels = result.index if is_pandas(result) else None
        self.value = self._as_numbers(result)
        if self._undefined(self.value).any():
            causes = "".join(missing(sample, label) for label, sample in samples.items())
            raise ValueError(
                f"{name} is {show(self.value)} on the data themselves."
                + (causes or " Look for a division by zero, log(0) or an overflow.")
            )

    def over(
        self,
        batches: Iterable[Array],
        pick: Pick,
        stack: Pick | None = None,
        *,
        kind: str = "resample",
        advice: str | None,
    ) -> Array:
        """The statistic on every resample, one row each.

        `stack` is `pick` for a whole batch. A resample on which the statistic is undefined is an
        error that ends with `advice`, or is left out if that is None.
        """
        results: list[Array] = []
        done = 0
        if stack and self.needs_arrays:
            pick = stack
        with np.errstate(all="ignore"):
            for batch in batches:
                values = self._at_once(stack(batch)) if stack and self.vectorized else None
                if values is not None and not self.tested:
                    self.vectorized, self.tested = self._agrees(values, batch, pick), True
                if values is None or not self.vectorized or self._undefined(values).any():
                    kept: list[Any] = []
                    for i, resample in enumerate(batch, done):
                        if not isinstance(outcome := self._once(pick(resample)), str):
                            kept.append(outcome)
                        elif advice is not None:
                            raise ValueError(f"On {kind} {i}, {self.name} {outcome}. {advice}")
                    values = np.reshape(kept, (len(kept), *self.value.shape))
                results.append(values)
                done += len(batch)
        return np.concatenate(results)

    def _on_the_data(self, samples: dict[str, Rows]) -> Any:
        try:
            return self.function(*(sample.copy() for sample in samples.values()), **self.options)
        except Exception as error:
            if any(map(is_pandas, samples.values())):
                with suppress(Exception):  # It may be written for arrays, with table[:, 0].
                    self.needs_arrays = True
                    return self.function(*map(np.array, samples.values()), **self.options)
            if isinstance(error, TypeError | ValueError):
                for label, sample in samples.items():
                    if cause := missing(sample, label) or text(sample, label):
                        raise ValueError(f"{self.name} failed ({error}).{cause}") from error
            raise

    def _once(self, samples: tuple[Rows, ...]) -> Array | float | str:
        """The statistic, or else what went wrong."""
        if self.needs_arrays:
            samples = tuple(map(np.array, samples))
        try:
            result = self.function(*samples, **self.options)
        except (ValueError, ArithmeticError) as error:
            return f"failed ({str(error).rstrip('.')})"
        if isinstance(result, float) and isfinite(result) and not self.value.ndim:
            return result  # The usual case, for which the checks below would be most of the work.
        if self.labels is not None and is_pandas(result) and not result.index.equals(self.labels):
            # value_counts, for one, orders its labels differently from resample to resample.
            same = self.labels.is_unique and set(result.index) == set(self.labels)
            result = result.loc[self.labels] if same else result
        value = self._as_numbers(result)
        if value.shape != self.value.shape:
            raise ValueError(
                f"{self.name} has shape {self.value.shape} on the data but {value.shape} on a "
                "resample. Return the same quantities every time, even if a category is absent."
            )
        return f"is {show(value)}" if self._undefined(value).any() else value

    def _at_once(self, stacks: tuple[Array, ...]) -> Array | None:
        """The statistic along axis 1, or None if it cannot be had that way."""
        try:
            values = self._as_numbers(self.function(*stacks, axis=1))
        except Exception:  # The plain calls that follow will show any real fault.
            return None
        return values if values.shape == (len(stacks[0]), *self.value.shape) else None

    def _agrees(self, values: Array, batch: Array, pick: Pick) -> bool:
        tolerance = 1e-9 * np.abs(np.nan_to_num(values[:_PROBES], posinf=0, neginf=0)).max(axis=0)
        for value, resample in zip(values[:_PROBES], batch, strict=False):
            plain = self._once(pick(resample))
            if isinstance(plain, str):
                if not self._undefined(value).any():
                    return False
            elif not np.all((plain == value) | (np.abs(plain - value) <= tolerance)):
                return False
        return True

    def _undefined(self, values: Array) -> Array:
        return np.isnan(values) if self.allow_infinite else ~np.isfinite(values)

    def _as_numbers(self, result: Any) -> Array:
        try:
            array = np.asarray(result)
            if result is not None and array.size and array.dtype.kind in "biufO":
                return array.astype(float)
        except (TypeError, ValueError):
            pass
        raise ValueError(
            f"{self.name} returned a value of type {type(result).__name__}. Return a real "
            "number, or a rectangular array of them, such as the coef of a fit."
        )
