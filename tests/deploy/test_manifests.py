"""The manifests fit their schemas, and Kubernetes runs what Compose runs."""

import re
import subprocess
import sys
from pathlib import Path

import yaml

from support import manifests
from support.manifests import DEPLOY, KUBERNETES

PASSWORDS = {"BROKER_PASSWORD": "first", "STORE_KEY_ID": "second", "STORE_SECRET": "third"}


def validate(program, *arguments):
    run = subprocess.run([Path(sys.executable).with_name(program), *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


def test_the_compose_file_fits_its_schema():
    validate("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_the_kubernetes_manifests_fit_their_schemas():
    objects = [each for file in KUBERNETES for each in yaml.safe_load_all(file.read_text())]
    assert validate("kubernetes-validate", "--strict", *KUBERNETES).count(" passed ") == len(objects)
    listed = yaml.safe_load((DEPLOY / "kubernetes" / "kustomization.yaml").read_text())["resources"]
    assert sorted(listed) == [file.name for file in KUBERNETES]


def test_kubernetes_runs_the_commands_and_settings_of_compose():
    compose, kubernetes = manifests.compose_containers(PASSWORDS), manifests.kubernetes_containers(PASSWORDS)
    assert compose.keys() - kubernetes.keys() == {"s3"}
    for name, container in kubernetes.items():
        assert container.command == compose[name].command
        differing = {variable for variable, _ in container.environment.items() ^ compose[name].environment.items()}
        unread = {"BROKER_PASSWORD"} | ({"LOGSUM_STORE"} if name == "dask-worker" else set())
        assert differing - unread <= {"AWS_ENDPOINT", "AWS_ALLOW_HTTP"}, name


def test_every_pod_has_probes_limits_and_the_files_that_its_settings_name():
    settings = manifests.kubernetes_containers(PASSWORDS)
    deployments = manifests.kubernetes_objects("Deployment")
    assert deployments.keys() == manifests.compose_containers(PASSWORDS).keys() - {"s3"}
    for name, deployment in deployments.items():
        pod = deployment["spec"]["template"]["spec"]
        [container] = pod["containers"]
        assert {"livenessProbe", "readinessProbe"} <= container.keys()
        assert container["resources"]["limits"].keys() == container["resources"]["requests"].keys() == {"cpu", "memory"}
        assert pod["securityContext"]["runAsNonRoot"]
        folders = {str(Path(value).parent) for value in settings[name].environment.values() if value.startswith("/")}
        assert folders <= {mount["mountPath"] for mount in container.get("volumeMounts", [])}


def test_a_role_can_stand_in_for_the_keys_of_the_store():
    users = []
    for name, deployment in manifests.kubernetes_objects("Deployment").items():
        pod = deployment["spec"]["template"]["spec"]
        if keys := [each for each in pod["containers"][0]["env"] if each["name"].startswith("AWS_")]:
            assert all(each["valueFrom"]["secretKeyRef"]["optional"] for each in keys)
            assert pod["serviceAccountName"] in manifests.kubernetes_objects("ServiceAccount")
            users.append(name)
    assert sorted(users) == ["dask-worker", "frontend", "interactive-worker", "worker"]


def test_the_image_holds_every_package_and_does_not_run_as_root():
    dockerfile, root = (DEPLOY / "Dockerfile").read_text(), DEPLOY.parent
    copied = [root / path for line in re.findall(r"^COPY (\w.*) \S+$", dockerfile, re.M) for path in line.split()]
    assert all(path.exists() for path in copied)
    packages = [marker.parent for marker in root.glob("*/logsum*/__init__.py")]
    assert len(packages) == 5
    assert all(any(map(package.is_relative_to, copied)) for package in packages)
    assert re.findall(r"^USER (.*)$", dockerfile, re.M) == ["10001"]
