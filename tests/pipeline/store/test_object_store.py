"""Atlases at a URL, against moto's S3 server on loopback."""

import os
import sys
import uuid

import fsspec
import numpy as np
import pytest
from atlas_support import (
    FILM,
    assert_same_modes,
    cli,
    contents,
    free_port,
    listening_hosts,
    started,
    sweep,
    wait_until,
)

import modeatlas as ma
from modeatlas.pipeline.store.folder import RemoteFolder, open_folder
from modeatlas.pipeline.store.lock import locked


@pytest.fixture(scope="module")
def endpoint():
    port = free_port()
    with pytest.MonkeyPatch.context() as patch:
        # Nothing of the user's own account is read, and no other host is asked for credentials.
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }
        for name, value in settings.items():
            patch.setenv(name, value)
        command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
        with started(command, quiet=True) as server:
            wait_until(lambda: listening_hosts(server.pid))
            yield settings["AWS_ENDPOINT_URL"]


@pytest.fixture
def options(endpoint):
    return {"endpoint_url": endpoint, "key": "testing", "secret": "testing"}


@pytest.fixture
def s3(options):
    return fsspec.filesystem("s3", use_listings_cache=False, **options)


@pytest.fixture
def url(s3):
    bucket = uuid.uuid4().hex
    s3.mkdir(bucket)
    return f"s3://{bucket}/atlas.zarr"


def test_workers_write_the_same_bytes_and_damage_is_mended(s3, url, film_file, film_atlas):
    def objects():
        return {key.partition("atlas.zarr/")[2]: data for key, data in s3.cat(s3.find(url)).items()}

    assert cli("run", film_file, "-o", url, "--workers", 1).exit_code == 0
    assert objects() == contents(film_atlas)
    s3.pipe(f"{url}/film/beta/c.0.0.0", b"damage")
    assert "film/beta/c.0.0.0 does not match" in cli("verify", url, "--recount", 0).stdout
    assert cli("run", film_file, "-o", url, "--workers", 0).exit_code == 0
    assert objects() == contents(film_atlas)


def test_a_growth_that_is_cut_short_is_finished_later(url, options, solved, monkeypatch):
    k, keywords = np.linspace(1, 3, 5), {"modes": "guided", "storage_options": options}
    sweep(url, k=k[::2], **keywords)

    def cut_short(folder, source, target):
        folder.remove(f"{target}/beta")
        raise OSError("connection reset")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="connection reset"):
        patch.setattr(RemoteFolder, "install", cut_short)
        sweep(url, k=k, **keywords)
    meanwhile = ma.open_atlas(url, storage_options=options)["study"]
    assert meanwhile.status.values.tolist() == [[1, 0, 1, 0, 1]] * 2
    assert_same_modes(sweep(url, k=k, **keywords), ma.solve(FILM, k=k, modes="guided"))
    assert solved == [6, 4]


def test_refusals(s3, url, options):
    with locked(open_folder(url, options)), pytest.raises(ValueError, match="Another run"):
        sweep(url, k=1.0, storage_options=options)
    s3.pipe(f"{url}/thesis.tex", b"mine")
    with pytest.raises(ValueError, match="left as it is"):
        sweep(url, k=1.0, overwrite=True, storage_options=options)
    assert s3.cat(f"{url}/thesis.tex") == b"mine"
    with pytest.raises(ValueError, match="cannot be"):
        sweep("s3://no-such-bucket/atlas.zarr", k=1.0, storage_options=options)
