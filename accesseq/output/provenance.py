"""How a result came about."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Provenance:
    """As far as the caller knows."""

    scorer: str = "python"
    refine: str = "none"
    seed: int | None = None
    command: str | None = None
    command_from_folder: str = "accesseq evaluate city=folder city.path=city allocation=areas.csv"
    warnings: Sequence[str] = ()
    reasons: Sequence[tuple[int, str]] = ()  # by zone, what made its tiles score high
