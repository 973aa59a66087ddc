"""How often a network runs in a plan."""

from accesseq.errors import SettingError

USUAL_PASSES = 6  # at most, for a network that was trained on labels
EVERY = "every"  # before each bus, as in `accesseq.Env`


def check_passes(name: str, passes: object) -> None:
    if passes != EVERY and (isinstance(passes, bool) or not isinstance(passes, int) or passes < 1):
        raise SettingError(f"{name}={passes}: give a whole number of 1 or more, or {EVERY}.")
