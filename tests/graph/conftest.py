import pytest

from tests.support.scene import set_scene


@pytest.fixture(scope="module")
def scene(session_workspace, tmp_path_factory):
    return set_scene(session_workspace, tmp_path_factory.mktemp("scene"))
