import psutil
import pytest

from logsum_engine.core.memory import memory_limit

MACHINE = psutil.virtual_memory().total


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/", {"memory.max": "6000"}, 6000),
        ("0::/", {"memory.max": "max"}, MACHINE),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "5000", "other/memory.max": "1"}, 5000),
        ("4:memory:/docker/a\n3:cpu:/", {"memory/memory.limit_in_bytes": "4000"}, 4000),
        ("4:memory:/a", {"memory/a/memory.limit_in_bytes": str(2**63)}, MACHINE),
        (None, {}, MACHINE),
    ],
)
def test_a_control_group_lowers_the_limit(tmp_path, groups, files, limit):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    for name, text in files.items():
        if text:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
    assert memory_limit(tmp_path) == limit
