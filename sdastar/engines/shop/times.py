"""Where a node's drawn times are, and those at which it was played."""

from sdastar.engines.shop.arrays import TIMES, Schedule, Shop
from sdastar.engines.shop.lanes import Lanes, every, load
from sdastar.evaluation.simulation.draws import BLOCK
from sdastar.kernels.jit import Record, as_int, helper


@helper
def drawn(shop: Shop, row: int, block: int) -> Lanes:
    return load(shop.draws, BLOCK * (block * shop.rows + as_int(row)))


@helper
def setup_and_run(shop: Shop, node: Record, link: Record, block: int) -> tuple[Lanes, Lanes]:
    # Setups of one distribution share a row, in which each node starts elsewhere.
    at = BLOCK * (node.setup_turn + block) & shop.pool_size - 1
    setup = load(shop.setups, as_int(link.setup) * shop.pool_size + at)
    run = drawn(shop, link.run, block) * every(link.scale)
    if link.drift:
        # Repairs stretch with the run, which is true of their mean.
        setup, run = setup * drawn(shop, link.drift, block), run * drawn(shop, link.drift, block)
    return setup, run


@helper
def kept_row(schedule: Schedule, block: int, number: int) -> int:
    """Where a node's times and waits are, before any move that is being tried."""
    return block * len(schedule.links) + as_int(number)


@helper
def trial_slot(schedule: Schedule, slot: int) -> int:
    """Where in `times` a trial keeps the latest of a machine, a tool or an order."""
    return len(schedule.times) - TIMES * (1 + as_int(slot))


@helper
def latest(schedule: Schedule, block: int, trial: int, number: int, slot: int) -> int:
    """Where in `times` a node's are: in a slot if the pass with this stamp has changed them."""
    if schedule.stamps[number].changed == trial:
        return trial_slot(schedule, slot)
    return TIMES * kept_row(schedule, block, number)
