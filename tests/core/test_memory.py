"""Work is judged against the memory that this process may really use."""

import ctypes
import struct
import sys
from types import SimpleNamespace

import pytest

from skeeg._core import _memory
from skeeg._core._memory import check_memory, total_memory

V1 = "36 32 0:33 {root} {point} rw,relatime - cgroup cgroup rw,memory"
V2 = "42 32 0:39 {root} {point} rw shared:9 - cgroup2 cgroup2 rw,nsdelegate"


@pytest.mark.parametrize(
    ("group", "mount", "root", "files"),
    [
        ("0::/a/b", V2, "/", {"a/b/memory.max": "max", "a/memory.max": "300000000"}),
        ("0::/a/b", V2, "/", {"a/b/memory.max": "300000000", "a/c/memory.max": "5"}),
        ("0::/", V2, "/", {"memory.max": "300000000"}),
        ("4:memory:/slurm/job\n0::/", V1, "/", {"slurm/memory.limit_in_bytes": "300000000"}),
        ("4:cpu,memory:/docker/1", V1, "/docker/1", {"memory.limit_in_bytes": "300000000"}),
    ],
)
def test_control_groups(tmp_path, monkeypatch, group, mount, root, files):
    (tmp_path / "cgroup").write_text(group + "\n")
    (tmp_path / "mountinfo").write_text(mount.format(root=root, point=tmp_path / "fs") + "\n")
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    assert total_memory() > 3e8
    for name, text in files.items():
        (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "fs" / name).write_text(text + "\n")
    _memory._control_groups.cache_clear()
    assert total_memory() == 3e8
    check_memory(2e8, "This", "Use less.")
    with pytest.raises(ValueError, match=r"take 2\.0 GB.*limited to 300\.0 MB.*cgroup.*Use less"):
        check_memory(2e9, "This", "Use less.")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("name", "field", "flag"), [("AS", "VmSize", "v"), ("DATA", "VmData", "d")]
)
def test_ulimit_counts_what_is_mapped(name, field, flag):
    import resource

    kind = getattr(resource, f"RLIMIT_{name}")
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (_memory._mapped(field) + 300_000_000, before[1]))
    try:
        bytes(int(total_memory() - 2e7))
        with pytest.raises(MemoryError):
            bytes(int(total_memory() + 2e8))
        with pytest.raises(ValueError, match=f"ulimit -{flag}"):
            check_memory(4e8, "This", "Use less.")
    finally:
        resource.setrlimit(kind, before)
    check_memory(4e8, "This", "Use less.")


@pytest.mark.parametrize(("flags", "expected"), [(0, 4e8), (0x100, 2e8), (0x200, 3e8)])
def test_windows(monkeypatch, flags, expected):
    def status(buffer):
        struct.pack_into("<Q", buffer, 8, 400_000_000)
        return 1

    def job(handle, kind, buffer, size, written):
        struct.pack_into("<I", buffer, 16, flags)
        struct.pack_into("<QQ", buffer, 112, 200_000_000, 300_000_000)
        return 1

    kernel = SimpleNamespace(GlobalMemoryStatusEx=status, QueryInformationJobObject=job)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    assert total_memory() == expected
