"""What the user asks of a source."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

MOST_VIEWS = 8


@dataclass(frozen=True)
class Wish:
    size: tuple[int, int] | None = None
    frames: int | None = None
    rate: Fraction | None = None
    swap: bool = False
    settings: Mapping[str, str] = field(default_factory=dict)  # Of mvdenc.
    is_printed: bool = False
    stills_rate: Fraction | None = None  # Of numbered pictures, where it is not `rate`.
    is_retimed: bool = False  # By `retimer`, where there are several inputs and a `rate`.
    is_live: bool | None = None  # Of a pipe or an address; None leaves it to mvdread.
    retry_seconds: int | None = None
    loops: bool = False

    @property
    def input_views(self) -> int:
        """In one picture; 0 unless that is set."""
        given = self.settings.get("input-views", "")
        return int(given) if given.isdecimal() else 0

    @property
    def retrying(self) -> dict[str, object]:
        """Properties of an mvdread whose source is live."""
        return {} if self.retry_seconds is None else {"retry": self.retry_seconds}
