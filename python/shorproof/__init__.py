"""Proves numbers prime, by Shor's algorithm on a simulator and by classical methods.

>>> is_prime(2**127 - 1)
True
>>> verify(prove("2^89-1", factoring="classical", timeout=30))
True

The functions take the options of `shorproof prove` as keyword arguments, and `coordinator=URL` sends a call to a cluster.
"""

from ._errors import Error, Failed, InvalidInput, InvalidOption, Refused, Undecided, Unreachable
from ._native import Record, Records, __version__, factor, is_prime, order, prove, prove_all, verify

__all__ = [
    "Error",
    "Failed",
    "InvalidInput",
    "InvalidOption",
    "Record",
    "Records",
    "Refused",
    "Undecided",
    "Unreachable",
    "__version__",
    "factor",
    "is_prime",
    "order",
    "prove",
    "prove_all",
    "verify",
]
