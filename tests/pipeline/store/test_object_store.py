"""Atlases at a URL, against moto's S3 server on loopback."""

import os
import socket
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import fsspec
import numpy as np
import pytest
import s3fs
import xarray as xr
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
from modeatlas.pipeline.store import lock
from modeatlas.pipeline.store.folder import open_folder
from modeatlas.pipeline.store.group import Group
from modeatlas.pipeline.store.lock import LEASE, Lease, encode_json, locked
from modeatlas.pipeline.store.remote import RemoteFolder

pytestmark = pytest.mark.slow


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
    ma.sweep(FILM, store=url, k=k[::2], workers=0, progress=False, **keywords)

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


def lazy(url, structure=FILM, **keywords):
    """Each request to moto takes 10 ms, so these tests read only what they check."""
    return ma.sweep(structure, store=url, workers=0, progress=False, modes=1, **keywords)


def deny_deletes(monkeypatch, prefix):
    """As S3 does: a single delete is refused, and a bulk delete succeeds with a list of errors."""
    call = s3fs.S3FileSystem._call_s3

    async def denying(system, method, *arguments, **keywords):
        if method == "delete_object" and keywords["Key"].startswith(prefix):
            raise PermissionError("Access Denied")
        if method == "delete_objects" and keywords["Delete"]["Objects"][0]["Key"].startswith(prefix):
            return {"Errors": [{"Code": "AccessDenied"} | key for key in keywords["Delete"]["Objects"]]}
        return await call(system, method, *arguments, **keywords)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", denying)


def test_without_deletes_a_study_is_written_but_never_replaced(url, monkeypatch):
    deny_deletes(monkeypatch, "")
    old = lazy(url, k=1.0).beta.compute()
    for change in ({"k": 2.0, "overwrite": True}, {"k": [1.0, 2.0]}):
        with pytest.raises(ValueError, match="allows no deleting"):
            lazy(url, **change)
    xr.testing.assert_identical(ma.open_atlas(url)["study"].beta.compute(), old)


def test_results_that_cannot_be_deleted_never_pass_for_new_ones(url, monkeypatch):
    lazy(url, k=1.0)
    deny_deletes(monkeypatch, "atlas.zarr/study")
    for overwrite in (True, False):
        with pytest.raises(OSError, match="could not be deleted"):
            lazy(url, k=2.0, overwrite=overwrite)
    assert not ma.open_atlas(url).children


def test_a_block_that_comes_too_late_is_taken_back(url, monkeypatch):
    write_block, other = Group.write_block, ma.Slab(thickness=1.0, eps_film=4)

    def stopped(*arguments):
        monkeypatch.setattr(Group, "write_block", write_block)
        with monkeypatch.context() as patch:
            patch.setattr(socket, "gethostname", lambda: "elsewhere")
            patch.setattr(lock, "SILENCE_SECONDS", 0)
            lazy(url, other, k=1.0, overwrite=True)
        write_block(*arguments)

    monkeypatch.setattr(Group, "write_block", stopped)
    with pytest.raises(OSError):
        lazy(url, k=1.0)
    assert not ma.open_atlas(url)["study"].status.any()
    xr.testing.assert_identical(lazy(url, other, k=1.0).beta.compute(), ma.solve(other, k=1.0, modes=1).beta)


@pytest.mark.parametrize("name", ["run[1]", "run?", "r*"])
def test_a_url_is_no_pattern(s3, url, name):
    ours, theirs = (open_folder(url.replace("atlas.zarr", f"{run}/a.zarr")) for run in (name, "run1"))
    for folder in (ours, theirs):
        folder.write_many({"study/zarr.json": b"old", "study/beta/c.0": b"old", "new/zarr.json": b"new"})
    ours.install("new", "study")
    assert ours.read_many(["study/zarr.json", "study/beta/c.0"]) == [b"new", None]
    assert theirs.read_many(["study/zarr.json", "study/beta/c.0"]) == [b"old", b"old"]


def test_an_overwritten_study_opens_in_the_same_process(url):
    lazy(url, k=1.0)
    keywords = {"eigenvalue": "eps", "k": 1.0, "order": 1}
    ds = lazy(url, ma.Sphere(radius=1.0), overwrite=True, **keywords)
    xr.testing.assert_identical(ds.eps.compute(), ma.solve(ma.Sphere(radius=1.0), modes=1, **keywords).eps)


@pytest.mark.parametrize("dead", [False, True], ids=["no lease", "a dead lease"])
def test_of_two_drivers_that_start_together_one_gets_the_lease(url, monkeypatch, dead):
    folder, read = open_folder(url), RemoteFolder.read
    if dead:
        folder.write(LEASE, encode_json(Lease("dead", "elsewhere", 7, 0.0, time.time() - 1e5)._asdict()))
    have_looked, have_tried, lookers, holders = threading.Barrier(2), threading.Barrier(2), set(), []

    def together(self, key):
        """Both see the lease as it was before either acts."""
        data = read(self, key)
        if threading.get_ident() not in lookers:
            lookers.add(threading.get_ident())
            have_looked.wait(60)
        return data

    def drive(number):
        with suppress(ValueError), locked(folder):
            holders.append(number)
            return have_tried.wait(60)
        return have_tried.wait(60)

    monkeypatch.setattr(RemoteFolder, "read", together)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(drive, range(2)))
    assert len(holders) == 1


def test_a_server_without_conditional_writes_still_serves(url, monkeypatch):
    call = s3fs.S3FileSystem._call_s3

    async def older(system, method, *arguments, **keywords):
        if "IfNoneMatch" in keywords:
            raise OSError("NotImplemented")
        return await call(system, method, *arguments, **keywords)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", older)
    with locked(open_folder(url)) as token:
        assert token.encode() in open_folder(url).read(LEASE)
