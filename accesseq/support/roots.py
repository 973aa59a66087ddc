"""False position: the root of a falling function, within a bracket."""

from typing import NamedTuple

from accesseq.support.jit import subkernel


class Bracket(NamedTuple):
    low: float
    at_low: float  # the function there, above 0
    high: float
    at_high: float


@subkernel
def next_guess(bracket: Bracket) -> float:
    low, at_low, high, at_high = bracket
    return (low * at_high - high * at_low) / (at_high - at_low)


@subkernel
def narrowed(bracket: Bracket, guess: float, value: float, damping: float) -> Bracket:
    """With one end moved to `guess`. `damping` scales the other's value, so that it moves too."""
    if value > 0:
        return Bracket(guess, value, bracket.high, bracket.at_high * damping)
    return Bracket(bracket.low, bracket.at_low * damping, guess, value)
