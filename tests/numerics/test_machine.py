import pytest

from scatter.numerics.machine import memory


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": "3000"}),
        ("0::/slurm/job_7/step_0", {"slurm/job_7/memory.max": "3000", "slurm/job_7/step_0/memory.max": "max"}),
        ("3:cpu:/other\n2:memory:/slurm/job_7", {"memory/slurm/job_7/memory.limit_in_bytes": "3000"}),
        ("2:memory:/docker/hidden", {"memory/memory.limit_in_bytes": "3000", "other/memory.max": "5"}),
    ],
)
def test_a_control_groups_limit_is_found(tmp_path, groups, files):
    assert memory(tmp_path) > 1e8
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{key}": files[key] for key in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert memory(tmp_path) == 3000
