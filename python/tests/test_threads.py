"""The GIL, Ctrl-C, and the threads that a call starts. Each test has an interpreter of its own."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

# It has two factors of over 150 bits, so no time would do.
HARD = "(2**255 - 19) * (2**192 - 2**64 - 1)"


@pytest.mark.parametrize(
    "call",
    [
        f"factor({HARD})",
        "is_prime('2^216091-1')",
        "order(268435399 * 268435367, 2, memory='256MiB', timeout='9h')",
        "prove_all(itertools.count(10**30))",
    ],
)
def test_other_threads_run_during_a_call_and_ctrl_c_ends_it(call: str) -> None:
    script = f"""
import collections, itertools, signal, threading, shorproof
# Tests that a script starts in the background inherit SIGINT as ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, lambda: print("running", flush=True)).start()
try:
    collections.deque(shorproof.{call}, maxlen=0)
except KeyboardInterrupt:
    print(shorproof.is_prime(2**521 - 1))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[0] == "True\n"
        finally:
            child.kill()


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="threads are counted in /proc")
def test_a_small_number_starts_no_thread() -> None:
    script = """
import os, shorproof
for n in (7, 2**61 - 1, 2**89 - 1, 10**30 + 1, 1000303, 100000471, 1543 * 30 + 1):
    shorproof.is_prime(n)
    shorproof.verify(shorproof.prove(n))
    print(len(os.listdir("/proc/self/task")))
"""
    counts = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert counts.split() == ["1"] * 7
