"""What the manifests under deploy/ would run: each container's command and environment."""

import re
from pathlib import Path
from typing import NamedTuple

import yaml

DEPLOY = Path(__file__).parents[2] / "deploy"
KUBERNETES = sorted(set((DEPLOY / "kubernetes").glob("*.yaml")) - {DEPLOY / "kubernetes" / "kustomization.yaml"})


class Container(NamedTuple):
    command: list[str]  # what follows the image's entry point
    environment: dict[str, str]


def compose_file(passwords):
    text = (DEPLOY / "compose.yaml").read_text()
    return yaml.safe_load(re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: passwords[match[1]], text))


def compose_containers(passwords):
    services = compose_file(passwords)["services"]
    return {name: Container(each["command"], each.get("environment", {})) for name, each in services.items()}


def kubernetes_objects(kind):
    objects = [each for file in KUBERNETES for each in yaml.safe_load_all(file.read_text())]
    return {each["metadata"]["name"]: each for each in objects if each["kind"] == kind}


def kubernetes_containers(passwords):
    deployments = kubernetes_objects("Deployment").items()
    return {name: _resolved(*each["spec"]["template"]["spec"]["containers"], passwords) for name, each in deployments}


def _resolved(container, passwords):
    variables = {}
    for source in container.get("envFrom", []):
        variables |= kubernetes_objects("ConfigMap")[source["configMapRef"]["name"]]["data"]

    def expanded(text):
        return re.sub(r"\$\((\w+)\)", lambda match: variables[match[1]], text)

    for variable in container["env"]:
        match variable:
            case {"value": value}:
                variables[variable["name"]] = expanded(value)
            case {"valueFrom": {"secretKeyRef": {"name": "logsum-passwords", "key": key}}}:
                variables[variable["name"]] = passwords[key]
            case {"valueFrom": {"resourceFieldRef": {"resource": "limits.cpu"}}}:
                variables[variable["name"]] = container["resources"]["limits"]["cpu"]
    return Container([expanded(word) for word in container.get("command", []) + container.get("args", [])], variables)
