"""Over a sweep of fleets: what each further bus buys, and where that stops paying."""

import numpy as np
import pandas as pd

HEADER = (
    *("Method", "Buses", "Spare", "Better by", "Points per 10 further buses"),
    *("Riders per bus-hour", "Riders per further bus", "Cost per further rider"),
)
_STOPS_PAYING = 0.2  # of what the best step bought per bus


def margins(runs: pd.DataFrame, measure: str) -> tuple[list[tuple[str, ...]], list[str]]:
    """For one city's methods with several fleets: the table's rows, and a sentence for each."""
    rows: list[tuple[str, ...]] = []
    verdicts, better = [], f"{measure}_improvement_percent"
    columns = [better, "spare_buses", "bus_hours_per_h", "riders_per_h", "cost_per_h"]
    for method, own in runs[runs["fleet"] > 0].groupby("method"):
        means = own.astype(dict.fromkeys(columns, float)).groupby("fleet")[columns].mean()
        if len(means) < 2:
            continue
        more, further = means.diff().fillna(means), np.diff(means.index, prepend=0)
        per_bus = more[better].to_numpy() / further
        cells = (
            (means.index, "{:,}"),
            (means["spare_buses"], "{:,.0f}"),
            (means[better], "{:.1f}%"),
            (10 * per_bus, "{:.2f}"),
            (means["riders_per_h"] / means["bus_hours_per_h"], "{:.1f}"),
            (more["riders_per_h"] / further, "{:.1f}"),
            (more["cost_per_h"] / more["riders_per_h"].where(more["riders_per_h"] > 0), "{:,.2f}"),
        )
        shown = (
            [form.format(v) if np.isfinite(v) else "–" for v in values] for values, form in cells
        )
        rows += [(str(method), *row) for row in zip(*shown, strict=True)]
        paying = np.flatnonzero(per_bus >= _STOPS_PAYING * per_bus.max())
        if per_bus.max() <= 0:
            verdicts.append(f"{method}: no fleet improves on the city without these buses.")
        elif paying[-1] == len(means) - 1:
            verdicts.append(
                f"{method}: further buses still pay at {means.index[-1]:,}; try larger fleets."
            )
        else:
            verdicts.append(
                f"{method}: further buses stop paying beyond {means.index[paying[-1]]:,}; "
                f"each then "
                "buys less than a fifth of what the best did."
            )
    return rows, verdicts
