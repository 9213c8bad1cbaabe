import pytest
from atlas_support import cli
from cluster_support import ONE_POINT, stand_in_queue, write_profile


@pytest.fixture
def queue(tmp_path, monkeypatch):
    with stand_in_queue(tmp_path / "queue", monkeypatch) as folder:
        yield folder


@pytest.fixture
def run(queue, store, tmp_path):
    """`modeatlas run` of one point in this process, with a profile or with the settings for one."""
    (tmp_path / "one.toml").write_text(ONE_POINT)

    def run(profile, *options, **settings):
        profile = write_profile(tmp_path, profile, **settings) if isinstance(profile, str) else profile
        return cli("run", tmp_path / "one.toml", "-o", store, "--cluster", profile, *options)

    return run
