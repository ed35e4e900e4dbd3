"""Benchmarks. Importing this makes a refuted lower bound end the benchmark."""

import warnings

from sdastar.reporting.verdict import RefutedBound

warnings.simplefilter("error", RefutedBound)
