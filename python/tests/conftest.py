"""The `shorproof` binary and a cluster of it, for the tests that compare with them."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

TOKEN = "sesame"


@pytest.fixture(scope="session")
def binary() -> Path:
    path = Path(__file__).parents[2] / "target/debug/shorproof"
    if not path.exists():
        (pytest.fail if "CI" in os.environ else pytest.skip)("the binary is not built; run `cargo build`")
    return path


@pytest.fixture(scope="session")
def coordinator(binary: Path, tmp_path_factory: pytest.TempPathFactory) -> Iterator[dict[str, str]]:
    """The keyword arguments that reach a cluster with one worker."""

    def serve(stack: ExitStack, ready: str, *words: str) -> list[dict[str, Any]]:
        command = [binary, *words, "--log-format", "json"]
        environment = {**os.environ, "SHORPROOF_TOKEN": TOKEN}
        server = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, env=environment))
        stack.callback(server.kill)
        assert server.stderr
        log = []
        for line in server.stderr:
            log.append(json.loads(line))
            if log[-1]["message"] == ready:
                return log
        raise AssertionError(log)

    store = str(tmp_path_factory.mktemp("cluster") / "store.db")
    with ExitStack() as stack:
        log = serve(stack, "active", "coordinator", "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--store", store)
        url = next(event["url"] for event in log if event.get("service") == "grpc")
        serve(stack, "joined", "worker", "--coordinator", url)
        yield {"coordinator": url, "token": TOKEN}
