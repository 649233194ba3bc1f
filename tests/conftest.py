import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the benchmark `instances/` and their `golden/` rosters."""
    named = os.environ.get("JAXNRP_DATA")
    folders = [Path(named), Path(named).parent] if named else []
    for folder in [*folders, Path(__file__).parents[2] / "shared"]:
        if (folder / "instances").is_dir() and (folder / "golden").is_dir():
            return folder
    pytest.skip(
        "needs the benchmark files: set JAXNRP_DATA to a folder with instances/ and golden/"
    )
