"""How the days between two waypoints count towards the trades' shares: `between_waypoints`, read backwards."""

from dataclasses import dataclass

import numpy as np

from scengen.arrays import Floats
from scengen.exposure.collateral import Agreement
from scengen.exposure.daily.between_waypoints import SampledDays, mirrored_by_turns


@dataclass(frozen=True)
class GapWeights:
    """The derivatives of a weighted sum of a set's days, in what those days were made from."""

    on_move: Floats  # [left or right, path]
    on_value_before: Floats  # [left or right, path]
    on_flows: Floats  # [payment, sampled path]


def gap_weights(sampled: SampledDays, agreement: Agreement, day_weights: Floats, deflators: Floats) -> GapWeights:
    """Of Σ day_weights[day] × `sampled.mean(deflators)`. What a minimum transfer leaves uncalled is held fixed."""
    windows, sample = sampled.windows, sampled.gap.sample
    sample_size, paths = sampled.exposure.shape[1], deflators.shape[1]
    counted_weights = day_weights * (sampled.mean(deflators) > 0)
    kind_weights = np.bincount(windows.kind_of_day, counted_weights, len(sampled.exposure))
    paid, payment = sampled.paid, np.arange(len(sampled.paid) - 1)[:, None]
    changes_hands = 1.0 - agreement.stays_owed(np.diff(paid, axis=0))

    on_move, on_value_before, on_flows = np.zeros((2, paths)), np.zeros((2, paths)), np.zeros_like(changes_hands)
    for side, (period, kinds, made) in enumerate(
        zip(sampled.periods, windows.halves, windows.made_by_waypoints, strict=True)
    ):
        # The yardstick counts on all paths, and against the sample.
        on_yardstick = kind_weights[kinds].sum() * deflators[side] * (sampled.yardsticks[side] > 0)
        on_move[side] = on_yardstick / paths
        on_move[side, sample] -= on_yardstick[sample] / sample_size
        on_value_before[side] = on_move[side] * ~agreement.is_beyond_threshold(period.value_before)

        by_start, by_end = windows.made_by_start[kinds], windows.made_by_end[kinds]
        on_exposure = (sampled.exposure[kinds] > 0) * np.outer(
            kind_weights[kinds], deflators[side, sample] / sample_size
        )
        value_before = period.value_before[sample] + paid[made] - paid[by_start]
        on_uncovered = on_exposure * ~agreement.is_beyond_threshold(value_before)
        on_move[side, sample] += on_exposure.sum(axis=0)
        on_value_before[side, sample] += on_uncovered.sum(axis=0)
        on_flows -= changes_hands * (((by_start <= payment) & (payment < by_end)) @ on_exposure)
        on_flows += ((payment < made).astype(float) - (payment < by_start)) @ on_uncovered
    if agreement.minimum_transfer:
        on_move[0] = mirrored_by_turns(on_move[0], transposed=True)
    return GapWeights(on_move, on_value_before, on_flows)
