from collections import defaultdict

from support import manifests

COMPUTING = ("worker", "interactive-worker", "dask-worker")


def test_every_container_that_runs_kernels_is_told_its_cpu_limit():
    """It would otherwise start a thread for each of the host's cores."""
    passwords = defaultdict(str)
    compose, kubernetes = manifests.compose_file(passwords)["services"], manifests.kubernetes_containers(passwords)
    for name in COMPUTING:
        assert compose[name]["environment"]["LOGSUM_CORES"] == compose[name]["deploy"]["resources"]["limits"]["cpus"]
        [container] = manifests.kubernetes_objects("Deployment")[name]["spec"]["template"]["spec"]["containers"]
        assert kubernetes[name].environment["LOGSUM_CORES"] == container["resources"]["limits"]["cpu"]
