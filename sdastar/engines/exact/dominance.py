"""Stochastic dominance: Theorem 1 of Wurman and Wellman, for normal times.

Of two labels in one state, B can go if A costs no more and its time is stochastically no later.
Normals of different variance always cross somewhere. But if P(T_A > t) − P(T_B > t) ≤ p for all t,
the same holds after any further steps, and the open orders cost A at most p × W more, where W is
the sum of their largest penalties. So B can go if

    cost_A + p × W ≤ cost_B.

A must also be no further along the relaxation's axis, so that it meets every window that B meets.
"""

import math

from sdastar.engines.exact.labels import Labels, bucket_of, push, same_state
from sdastar.engines.shared.normal_modes import density
from sdastar.kernels.jit import Record, as_int, helper, kernel

# Sums of the same times in another order differ by no more than this share.
ROUNDING = 1e-14


@helper
def normal_lag(mean: float, variance: float, other_mean: float, other_variance: float) -> float:
    """At least the most by which P(one > t) exceeds P(other > t), for two normals."""
    lead = other_mean - mean
    if lead < -ROUNDING * mean:
        return 1.0
    sd, other_sd = math.sqrt(variance), math.sqrt(other_variance)
    apart = abs(sd - other_sd)
    if lead >= 8 * apart or apart <= 1e-13 * sd:
        return 0.0
    # They cross at z sd. At u sd beyond it they are u × apart / sd apart, where the density is
    # under φ(z) × exp(−u z − u² / 2). No lag exceeds the whole tail, which is under φ(z) / z.
    z = max(lead / apart, 1e-9)
    return density(z) * min(apart / min(sd, other_sd) / max(1.64, math.e * z), 1.26, 1 / z)


@helper
def dominates(one: Record, other: Record, penalties: float, slack: float) -> bool:
    """`penalties` is W, and `slack` a cost that may be lost."""
    saving = other.cost - one.cost + slack
    if saving < 0 or one.position > other.position * (1 + ROUNDING):
        return False
    return bool(
        normal_lag(one.time, one.variance, other.time, other.variance) * penalties <= saving
    )


@kernel
def admit(store: Labels, new: int, penalties: float, slack: float) -> bool:
    """Enter the label in its state unless one there dominates it, and drop those that it dominates.

    An estimate holds only for the next orders that the network allows after the label's last.
    So the winner takes over the loser's estimate where that is lower.
    """
    labels, counts, bucket = store.labels, store.counts[0], bucket_of(store, new)
    before, rival = 0, as_int(store.buckets[bucket])
    while rival:
        following = as_int(labels[rival].next)
        counts.work += 1
        if not same_state(store, rival, new):
            before = rival
        elif dominates(labels[rival], labels[new], penalties, slack):
            counts.pruned += 1
            if labels[rival].open and labels[new].estimate < labels[rival].estimate:
                labels[rival].estimate, labels[rival].checked = labels[new].estimate, False
                push(store, rival)
            return False
        elif dominates(labels[new], labels[rival], penalties, slack):
            if labels[rival].open:
                counts.pruned += 1
                labels[new].estimate = min(labels[new].estimate, labels[rival].estimate)
                labels[rival].open = False
            if before:
                labels[before].next = following
            else:
                store.buckets[bucket] = following
        else:
            before = rival
        rival = following
    labels[new].next, store.buckets[bucket] = store.buckets[bucket], new
    push(store, new)
    return True
