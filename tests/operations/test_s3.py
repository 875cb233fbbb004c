"""A store on a local S3 server."""

import json
import sys

import boto3
import pandas as pd
import pytest

import scengen
from tests.operations.processes import Family, free_port, is_listening
from tests.projects import write_project

KEY, SECRET = "dummy-key-for-tests", "dummy-secret-for-tests"

# Several commands in one process, which loads once.
COMMANDS = """
import contextlib, json, sys
from scengen.cli.main import main

for sys.argv[1:] in json.loads(sys.argv[1]):
    with contextlib.suppress(SystemExit):
        main()
"""


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    with Family(tmp_path_factory.mktemp("s3")) as family:
        port = free_port()
        family.start("moto_server", "--host", "127.0.0.1", "--port", port).until(lambda: is_listening(port))
        yield f"http://127.0.0.1:{port}"


@pytest.fixture
def s3(endpoint, family, monkeypatch):
    family.environment |= {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}
    monkeypatch.setattr("os.environ", family.environment)
    client = boto3.Session().client("s3", region_name="us-east-1")
    client.create_bucket(Bucket="risk")
    yield client
    client.close()


def keys(s3, prefix):
    return [found["Key"] for found in s3.list_objects_v2(Bucket="risk", Prefix=prefix).get("Contents", [])]


def test_a_killed_run_resumes_and_damage_is_repaired(s3, family, tmp_path):
    store, project = "s3://risk/store", write_project(tmp_path)
    s3.put_object(Bucket="risk", Key="store/", Body=b"")  # a folder, as the console makes one
    killed = family.start("scengen", "run", project, "--store", store)
    killed.until(lambda: keys(s3, "store/calibration/"), 0.05)
    killed.kill()
    killed.wait()

    rivals = [family.start("scengen", "run", project, "--store", store) for _ in range(2)]
    outputs = [run.finish() for run in rivals]
    assert not keys(s3, "store/lock")

    chunks = [key for key in keys(s3, "store/cube/") if "/state/c" in key or "/numeraire/c" in key]
    s3.delete_object(Bucket="risk", Key=chunks[0])
    s3.put_object(Bucket="risk", Key=chunks[1], Body=b"other bytes")
    superseded = f"store/rates/{'0' * 20}/rates.parquet"
    s3.put_object(Bucket="risk", Key=superseded, Body=b"old")
    commands = ["verify"], ["run", str(project), "--store"], ["clean"], ["verify"], ["show", "--out", "shown.csv"]
    commands = [[*words, store, *["summary"] * (words[0] == "show")] for words in commands]
    outputs.append(family.run(sys.executable, "-c", COMMANDS, json.dumps(commands), cwd=tmp_path))
    assert f"{chunks[0]} is missing" in outputs[-1] and f"{chunks[1]} is damaged" in outputs[-1]
    assert "match their manifests" in outputs[-1] and not keys(s3, superseded)
    local = scengen.run(project, quiet=True).table("summary")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "shown.csv"), local, check_dtype=False, rtol=1e-9)

    texts = [key for key in keys(s3, "store/") if key.endswith((".json", ".html"))]
    outputs += [s3.get_object(Bucket="risk", Key=key)["Body"].read().decode() for key in texts]
    assert not [text for text in outputs if KEY in text or SECRET in text]


def test_out_writes_to_a_url_or_says_why_not(s3, family, plain_results, tmp_path):
    store = plain_results._store.root.url
    commands = [
        ["show", store, "summary", "--out", "s3://risk/out/summary.csv"],
        ["report", store, "--out", "s3://risk/out/report.html"],
        ["show", store, "summary", "--out", "s3://no-such-bucket/summary.csv"],
        ["init", "s3://risk/project"],
    ]
    output = family.run(sys.executable, "-c", COMMANDS, json.dumps(commands), cwd=tmp_path)
    assert keys(s3, "out/") == ["out/report.html", "out/summary.csv"]
    written = pd.read_csv(s3.get_object(Bucket="risk", Key="out/summary.csv")["Body"])
    pd.testing.assert_frame_equal(written, plain_results.table("summary"), check_dtype=False)
    assert output.count("Wrote") == 1 and output.count("error: ") == 2
    assert not list(tmp_path.iterdir())


LEASES = """
import json, threading, time
from scengen import StoreError
from scengen.store import lock
from scengen.store.location import Location
from scengen.store.store import Store

store, said = Store.create(Location.parse("s3://risk/leases")), []
file, stranger = store.root / "lock", json.dumps({"token": "t", "host": "elsewhere", "pid": 1}).encode()
lock.RENEWAL_SECONDS, lock.EXPIRY_SECONDS = 0.05, 0.3
file.write(stranger)
with lock.locked(store, said.append) as held:
    first = file.read()
    while file.read() == first:
        time.sleep(0.01)
    held.confirm()

lock.RENEWAL_SECONDS = 3600
with lock.locked(store, said.append) as lost:
    file.write(stranger)
    try:
        lost.confirm()
    except StoreError as error:
        said.append(str(error))
print(json.dumps([held.waited, lost.waited, file.read() == stranger, said]))
"""


def test_a_lease_expires_is_renewed_and_can_be_lost(s3, family):
    waited, waited_again, left_alone, said = json.loads(family.run(sys.executable, "-c", LEASES))
    assert (waited, waited_again, left_alone) == (True, False, True)
    assert "waiting" in said[0] and "took over" in said[1]
