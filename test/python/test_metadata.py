"""META.json against PGXN's required fields, and against the files that it describes."""

import json
import re
from pathlib import Path


def test_meta_json_describes_the_extensions():
    meta = json.loads(Path("META.json").read_text())
    assert {"name", "abstract", "version", "maintainer", "license", "meta-spec"} <= set(meta)
    assert re.fullmatch(r"\d+\.\d+\.\d+", meta["version"])
    assert set(meta["provides"]) == {control.stem for control in Path().glob("*.control")}
    for extension in meta["provides"].values():
        assert extension["version"] == meta["version"]
        assert f"default_version = '{meta['version']}'" in Path(extension["file"]).read_text()
        assert Path(extension["docfile"]).is_file()
