"""Splitting a change between its causes."""

from itertools import permutations, product

import pandas as pd

PARTS = ("curve", "volatility", "portfolio")
Corner = tuple[int, ...]  # for each part: 0 takes the previous month-end's, 1 this one's
CORNERS: list[Corner] = list(product((0, 1), repeat=len(PARTS)))


def shapley_split(ead: dict[Corner, "pd.Series[float]"]) -> pd.DataFrame:
    """Each part's effect, averaged over every order in which the parts could change, so that they add up exactly.

    `ead` is by netting set at each corner; a set that a corner lacks has none. An EAD that is NaN stays so.
    """
    names = pd.concat(ead.values()).index.unique().sort_values()
    corners = pd.concat([ead[corner].reindex(names, fill_value=0.0) for corner in CORNERS], axis=1)
    value = dict(zip(CORNERS, corners.to_numpy(float).T, strict=True))
    table = pd.DataFrame(
        {"netting_set": corners.index.astype("str"), "ead_change": value[CORNERS[-1]] - value[CORNERS[0]]}
    )
    table[list(PARTS)] = 0.0
    orders = list(permutations(range(len(PARTS))))
    for order in orders:
        before = CORNERS[0]
        for part in order:
            after = tuple(1 if position == part else side for position, side in enumerate(before))
            table[PARTS[part]] += (value[after] - value[before]) / len(orders)
            before = after
    return table


def with_whole_moves(table: pd.DataFrame, before: "pd.Series[str]", after: "pd.Series[str]") -> pd.DataFrame:
    """The change of a set that comes, goes or moves is all `portfolio`, whatever the market did meanwhile.

    `before` and `after` give the counterparty of each live netting set.
    """
    names = table["netting_set"]
    moves = names.map(before) != names.map(after)
    shares = dict.fromkeys(PARTS, 0.0) | {"portfolio": table["ead_change"]}
    return table.assign(**{part: table[part].mask(moves, share) for part, share in shares.items()})
