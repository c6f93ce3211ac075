"""A spreadsheet as a user might have it: 36 months of two series that rise by 3% and two that fall by 2%."""

import numpy as np

_MONTHS = np.arange(36)
_NOISE = np.random.default_rng(0).normal(1, 0.002, (4, 36))
VALUES = {
    id: (start * growth**_MONTHS * noise).round(2).tolist()
    for (id, start, growth), noise in zip(
        [("north", 100, 1.03), ("east", 500, 1.03), ("south", 300, 0.98), ("west", 900, 0.98)],
        _NOISE,
        strict=True,
    )
}
PRODUCTION = "month,north,east,south,west\n" + "".join(
    f"{2021 + t // 12}-{t % 12 + 1:02},{','.join(str(values[t]) for values in VALUES.values())}\n"
    for t in range(36)
)
