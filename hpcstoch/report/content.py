"""What a page is made of. Every string is plain text, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    figure: "Figure"
    name: str  # Its key in what `plot` returns.
    caption: str


@dataclass(frozen=True)
class Shaded:
    """A cell of a table, with a background from 0 (none) to 1."""

    text: str
    depth: float


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Shaded]]
    caption: str = ""
    prose: bool = False  # Whether its cells are sentences, and not figures.


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Picture | Table | str]


@dataclass(frozen=True)
class Story:
    """`answer` is what the study found, in a sentence, and `facts` are pairs of a figure and its meaning."""

    title: str
    answer: str
    facts: Sequence[tuple[str, str]]
    sections: Sequence[Section] = field(default_factory=tuple)
    lead: Picture | None = None  # It goes on the first screen, over the `notes` on what was assumed.
    notes: Sequence[str] = ()


def as_prose(sentences: Sequence[str]) -> str:
    """Join a summary's sentences, with their capitals and full stops."""
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in sentences)
