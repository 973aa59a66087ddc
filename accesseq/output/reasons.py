"""What made each zone's tiles score high, in plain words."""

import pandas as pd

from accesseq.result import Result

_NAMED, _LEAST_SHARE = 2, 0.15  # of all that raises a zone's score


def reasons_by_zone(result: Result, attributions: pd.DataFrame) -> list[tuple[int, str]]:
    """From `attributions` [M, features], whose columns are named in words."""
    means = attributions.groupby(result.tiles["zone"].to_numpy(float, na_value=float("nan"))).mean()
    found = []
    for zone, (_, own) in zip(means.index, means.clip(lower=0).iterrows(), strict=True):
        chief = own[own > _LEAST_SHARE * own.sum()].nlargest(_NAMED)
        words = "; then ".join(map(str, chief.index)) or "no feature stands out"
        found.append((int(zone), words[0].upper() + words[1:]))
    return found
