"""The names of a plant's keys in Redis. The id comes last, as it may hold any character."""

ALL = "sdastar:plants"  # sorted set: plant ids
DUE = "sdastar:plants:due"  # sorted set: plant id by the time of its next duty


def plant(plant_id: str) -> str:
    """A hash: `record`, and `alerted`, the deadline of each order that was called back about."""
    return f"sdastar:plant:record:{plant_id}"


def journal(plant_id: str) -> str:
    """A hash: every entry, by its name. An entry never changes."""
    return f"sdastar:plant:journal:{plant_id}"


def timeline(plant_id: str) -> str:
    """A sorted set: by their time, the names of the entries that have not been taken back."""
    return f"sdastar:plant:timeline:{plant_id}"


def names(plant_id: str) -> str:
    """A hash: `sdastar.plants.events.Names`."""
    return f"sdastar:plant:names:{plant_id}"


def checkpoints(plant_id: str) -> str:
    """A sorted set: how many entries each saved state holds, by the time of the last of them."""
    return f"sdastar:plant:checkpoints:{plant_id}"


def states(plant_id: str) -> str:
    """A hash: those saved states. They only save time, and can be made again from the journal."""
    return f"sdastar:plant:states:{plant_id}"


def every(plant_id: str) -> list[str]:
    return [key(plant_id) for key in (plant, journal, timeline, names, checkpoints, states)]
