import numpy as np
import pytest

import porothermal as pt
from porothermal.blocks import running_on
from porothermal.pipeline.budget import cgroup_limits, threads_within


def test_a_jobs_limit_is_found_in_either_kind_of_cgroup(tmp_path):
    files = {
        "proc/self/cgroup": "5:cpu:/other\n4:memory:/slurm/job\n0::/job/step\n",
        "sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes": "1000\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
        "sys/fs/cgroup/job/memory.max": "2000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cgroup_limits(tmp_path)) == [1000, 2000]


def test_the_budget_limits_the_threads_and_refuses_what_cannot_fit():
    with running_on(64):
        assert [threads_within(2**n, (999,) * 3, None) for n in (28, 32, 40)] == [1, 16, 64]
    with pytest.raises(pt.InputError, match="smaller --chunk"):
        threads_within(2**30, (999,) * 3, 512)
    with pytest.raises(pt.InputError, match="Give a folder"):
        pt.analyze(np.broadcast_to(np.uint8(0), (999,) * 3), memory="1 GiB")
