"""Inputs at a URL."""

import functools
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pytest

from scengen.errors import InputError


@pytest.fixture
def bucket(tmp_path):
    memory, root = fsspec.filesystem("memory"), f"/{tmp_path.name}"
    memory.makedirs(root)
    yield f"memory:/{root}"
    memory.rm(root, recursive=True)


def put(url, text):
    with fsspec.open(url, "w", encoding="utf-8") as file:
        file.write(text)


def test_a_market_folder_and_tables_at_urls(desk, bucket):
    clean = desk.load(trades=desk.clean["trades"], fixings=desk.clean["fixings"])
    put(f"{bucket}/market/2018-06-29/curves.csv", desk.clean["curves"])
    put(f"{bucket}/trades.csv", desk.clean["trades"])
    local = (desk.folder / "fixings.csv").as_uri()
    remote = desk.load(f"market={bucket}/market/", f"trades={bucket}/trades.csv", f"fixings={local}")
    assert remote.months == clean.months
    assert remote.trades.equals(clean.trades)
    assert remote.fixings.equals(clean.fixings)


def test_a_table_from_a_web_server(desk):
    clean = desk.load(fixings=desk.clean["fixings"])
    handler = functools.partial(SimpleHTTPRequestHandler, directory=desk.folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        try:
            assert desk.load(f"fixings={url}/fixings.csv").fixings.equals(clean.fixings)
            assert f"{url}/other.csv: cannot be read (not found)" in desk.faults(f"fixings={url}/other.csv")
        finally:
            server.shutdown()


def test_urls_that_cannot_be_used(desk, bucket):
    assert "cannot be listed (not found)" in desk.faults(f"market={bucket}/nothing")
    assert "is not a URL that fsspec knows" in desk.faults("fixings=nothing://bucket/fixings.csv")
    for url in ("memory://user:hunter2@bucket/fixings.csv", "memory://bucket/fixings.csv?signature=hunter2"):
        with pytest.raises(InputError, match="credentials in the environment") as error:
            desk.config(f"fixings={url}")
        assert "hunter2" not in str(error.value)
