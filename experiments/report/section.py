"""The parts that a page is made of. All their text is plain: the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Facts:
    """A small table. The first cell of each row names it."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Section:
    """One section of the page: a paragraph, and then a figure, tables and a verbatim `listing`, if it has them."""

    title: str
    text: str
    figure: "Figure | None" = None
    facts: Sequence[Facts] = ()
    listing: str = ""


@dataclass(frozen=True)
class DrawnSection:
    """A section as plain data, which can pass between processes. `picture` is a PNG, or empty."""

    title: str
    text: str
    picture: bytes
    facts: Sequence[Facts]
    listing: str
