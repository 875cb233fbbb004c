"""The source stays easy to find one's way in."""

from collections import Counter
from pathlib import Path

import scengen

MOST_MODULES = 18


def test_no_folder_holds_too_many_modules():
    package = Path(scengen.__file__).parent
    modules = Counter(file.parent for file in package.rglob("*.py") if file.name != "__init__.py")
    assert modules[package / "pipeline" / "stages"] > 0
    assert {str(folder): count for folder, count in modules.items() if count > MOST_MODULES} == {}
