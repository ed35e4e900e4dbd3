"""Imported once by the fork server, so that no call waits for imports or for caches to fill."""

import gc
import json

from sdastar import Limits
from sdastar.app.api import call_limits, calls, examples  # noqa: F401
from sdastar.app.api.plants import calls as plant_calls  # noqa: F401
from sdastar.schema.zones import zone_names

zone_names()
calls.evaluate(json.dumps(examples.EVALUATION).encode(), Limits())
gc.freeze()
