"""The trades that a descent tries on one machine: those that add little setup time."""

from sdastar.engines.local_search.tardiness.chain import (
    Chain,
    Numbers,
    Trade,
    adds_less_than,
    link_at,
    setup,
)
from sdastar.kernels.jit import as_int, helper

# Of the setup time that a trade may add, its first and second joints may add these shares.
_FIRST_SHARE, _SECOND_SHARE = 0.2, 0.4
NO_TRADE = Trade(0, 0, 0, 0)


@helper
def gainful_trade(chain: Chain, nearest: Numbers, leeway: float, one: int) -> Trade:
    """One that cuts the list before place `one`, and adds at most `leeway` to the setups.

    First come neighbouring blocks, whose three cuts are each joined to one of the `nearest`
    successors. Then come swaps of the job in that place with any other.
    """
    listed, last = chain.listed, len(chain.listed) - 1
    # Rounding must not pass for a gain, or a descent might never end.
    limit = -1e-11 * link_at(chain, last).cost
    for successor in nearest[listed[one - 1]]:
        two = as_int(chain.jobs[successor].place)
        added = chain.setups[listed[one - 1], successor] - link_at(chain, one).setup
        if added > _FIRST_SHARE * leeway:
            break
        if two == one:
            continue
        added, before = added - link_at(chain, two).setup, listed[two - 1]
        for job in nearest[before]:
            three, so_far = as_int(chain.jobs[job].place), added + chain.setups[before, job]
            if so_far > _SECOND_SHARE * leeway:
                break
            so_far += setup(chain, three - 1, one) - link_at(chain, three).setup
            # Cuts in the other cyclic order would close a loop.
            if (so_far <= leeway) & ((one < two) + (two < three) + (three < one) == 2):
                begin, end = min(one, two, three), max(one, two, three)
                middle = one + two + three - begin - end
                if adds_less_than(chain, Trade(begin, middle, middle, end), limit):
                    return Trade(begin, middle, middle, end)
    room = leeway + link_at(chain, one).setup + link_at(chain, min(one + 1, last)).setup
    for two in range(1, last if one < last else 0):
        added = setup(chain, one - 1, two) + setup(chain, two, one + 1)
        added += setup(chain, two - 1, one) + setup(chain, one, two + 1)
        added -= link_at(chain, two).setup + link_at(chain, two + 1).setup
        if added <= room and abs(one - two) > 1:
            begin, later = min(one, two), max(one, two)
            if adds_less_than(chain, Trade(begin, begin + 1, later, later + 1), limit):
                return Trade(begin, begin + 1, later, later + 1)
    return NO_TRADE
