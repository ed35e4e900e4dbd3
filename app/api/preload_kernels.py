"""As `preload`, for the fork server of forecasts, which need the compiled kernels too."""

import gc

import sdastar
from sdastar.app.api import preload  # noqa: F401
from sdastar.plants import forecast  # noqa: F401

sdastar.warm_up()
gc.freeze()
