import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", sorted(DOCS.glob("fit*.md")), ids=lambda page: page.name)
def test_examples_run_as_written(cli, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"(?s)```(sh|python|toml)\n(.*?)```", page.read_text(encoding="utf-8"))
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(code, {})
            continue
        if language == "toml":
            Path("rig.toml").write_text(code)
        for line in code.splitlines() if language == "sh" else ["porothermal fit rig.toml"]:
            status, _, error = cli(*shlex.split(line)[1:])
            assert (status, error) == (0, "")
