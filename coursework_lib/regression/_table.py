"""The coefficient table as text, with no digit that differs between processors."""

from collections.abc import Sequence

_MOST_ROWS = 60


def number(value: float, noise: float = 0.0) -> str:
    """Write five significant digits, or "0" for a value no larger than `noise`."""
    if abs(value) <= noise:
        return "0"
    # Rounding twice sends a tie such as 0.103125 the same way, whatever its last bit.
    value = float(f"{value:.9g}")
    return f"{value:.0f}" if 9999.95 <= abs(value) < 1e7 else f"{value:#.5g}"


def table(names: Sequence[str], columns: dict[str, list[str]]) -> list[str]:
    """Lay out one line per name, under a line of headings. A long table loses its middle."""
    rows = [("", *columns), *zip(names, *columns.values(), strict=True)]
    if len(names) > _MOST_ROWS:
        rows[21:-5] = [(f"({len(names) - 25} more)", *["..."] * len(columns))]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows]
