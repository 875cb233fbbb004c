"""What can be told of docker/ and prefect.yaml without a Docker engine."""

import subprocess
import sys
import tomllib

import yaml

from tests.operations.compose import ROOT, SERVICES, image_environment, image_instructions


def test_the_image_installs_locked_versions_from_files_in_its_context():
    instructions = image_instructions()
    [install] = [words for name, words in instructions if name == "RUN" and "--constraint" in words]
    assert install[install.index("--constraint") + 1] == "requirements.lock"
    copied = {w for name, words in instructions if name == "COPY" and "--from" not in words[0] for w in words[:-1]}
    ignored = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in ignored and copied == {line[1:] for line in ignored if line.startswith("!")}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert {project["readme"], *project.get("license-files", ()), "requirements.lock"} <= copied
    assert all((ROOT / path).exists() for path in copied)


def test_no_service_is_root_and_each_owns_its_volumes():
    [[user]] = [words for name, words in image_instructions() if name == "USER"]
    [setup] = [words for name, words in image_instructions() if "useradd" in words]
    assert int(user) > 0 and user in setup
    for service in SERVICES.values():
        assert "user" not in service
        assert all(mount.endswith(":ro") or mount.split(":")[1] in setup for mount in service.get("volumes", ()))


def test_only_the_prefect_server_is_published_and_only_on_loopback():
    assert [port for service in SERVICES.values() for port in service.get("ports", ())] == ["127.0.0.1:4200:4200"]
    assert not any("network_mode" in service for service in SERVICES.values())


def test_workers_see_the_store_where_the_deployment_does_and_nothing_else():
    [mount] = SERVICES["worker"]["volumes"]
    assert mount in SERVICES["deployment"]["volumes"]
    assert f"--store {mount.split(':')[1]} " in SERVICES["deployment"]["command"]


def test_telemetry_is_off_in_the_image_the_work_pool_and_scengen_itself(family):
    script = """
import json
import scengen.flows.serving
from prefect._internal.analytics.enabled import is_telemetry_enabled
from prefect.settings import get_current_settings

now = get_current_settings()
assert not is_telemetry_enabled() and not now.server.analytics_enabled
assert not now.cloud.enable_orchestration_telemetry and not now.telemetry.enable_resource_metrics
print(json.dumps(scengen.flows.SETTINGS))
"""
    settings = yaml.safe_load(family.run(sys.executable, "-c", script)).items()
    [deployment] = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]
    assert settings <= image_environment().items()
    assert settings <= deployment["work_pool"]["job_variables"]["env"].items()


def test_a_plain_run_loads_neither_prefect_nor_distributed():
    script = "import sys, scengen.cli.main, scengen.pipeline.run; print(*sys.modules)"
    assert not {"prefect", "distributed"} & set(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )
