"""The data sets of the course. `help(datasets.load)` gives their columns, units and sources."""

import difflib
import textwrap
import tomllib
from importlib import resources

import pandas as pd

__all__ = ["describe", "load"]

_FILES = resources.files(__name__)
_CATALOG = tomllib.loads((_FILES / "catalog.toml").read_text(encoding="utf-8"))


def load(name: str) -> pd.DataFrame:
    """Return a fresh copy of the named data set. Nothing is downloaded.

    Example:
        >>> load("faithful").shape
        (272, 2)
    """
    _require_known(name)
    with (_FILES / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def describe(name: str) -> str:
    """Return what the named data set is: its columns with their units, and its source.

    Example:
        >>> print(describe("cars"))
        cars: Stopping distances of 50 cars.
          speed: mph
          dist: stopping distance, ft
          Source: Ezekiel (1930), Methods of Correlation Analysis
          Copied from: R's datasets package (cars); license: GPL-2 or GPL-3
    """
    _require_known(name)
    entry = _CATALOG[name]
    details = [f"{column}: {meaning}" for column, meaning in entry["columns"].items()]
    details.append(f"Source: {entry['source']}")
    if "copied_from" in entry:
        details.append(f"Copied from: {entry['copied_from']}; license: {entry['license']}")
    lines = [f"{name}: {entry['about']}", *(f"  {detail}" for detail in details)]
    return "\n".join(textwrap.fill(line, 88, subsequent_indent="    ") for line in lines)


def _require_known(name: str) -> None:
    if not isinstance(name, str) or name not in _CATALOG:
        close = difflib.get_close_matches(str(name).lower(), _CATALOG, n=1)
        guess = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(
            f"There is no data set named {name!r}.{guess} The names are: {', '.join(_CATALOG)}."
        )


load.__doc__ = "\n".join(
    [load.__doc__ or "", *(textwrap.indent(describe(name), "    ") + "\n" for name in _CATALOG)]
)
