"""The synthetic storm on a web server, in S3 and in archives."""

import bz2
import gzip
import lzma
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pytest
from moto.server import ThreadedMotoServer

from tatra.settings.errors import InputError
from tests.members.preparation.drivers import assert_same_air, prepared, storm_dataset, surveyed, written


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="module")
def files(config, tmp_path_factory):
    folder, storm = tmp_path_factory.mktemp("served"), storm_dataset(config)
    (folder / "storm.grib").write_bytes(config.with_name("driver.grib2").read_bytes())
    for name in storm.data_vars:
        written(storm[name], folder / f"{name}.nc")
    storm.to_zarr(folder / "storm.zarr", zarr_format=2)
    return folder


@pytest.fixture(scope="module")
def usual(config, files):
    return prepared(config, files / "storm.grib")


@pytest.fixture
def web(files):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=files)) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def bucket(files):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    options = {"endpoint_url": "http://{}:{}".format(*server.get_host_and_port()), "key": "a", "secret": "b"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(fsspec.config.conf, "s3", options)
        fs = fsspec.filesystem("s3")
        fs.mkdir("weather")
        fs.put(f"{files}/", "weather/", recursive=True)
        yield "s3://weather"
    server.stop()


@pytest.mark.parametrize("name", ["storm.grib", "*.nc", pytest.param("storm.zarr", marks=pytest.mark.slow)])
def test_every_format_is_read_from_the_web_and_from_s3(config, usual, web, bucket, name):
    for root in (web, bucket):
        assert_same_air(prepared(config, f"{root}/{name}"), usual)


def test_a_remote_file_is_copied_once_and_again_when_it_changes(config, files, bucket, tmp_path):
    fs, whole = fsspec.filesystem("s3"), (files / "storm.grib").read_bytes()
    fs.pipe("weather/growing", whole[:-100])
    with pytest.raises(InputError, match="s3://weather/growing is cut short"):
        surveyed(config, f"{bucket}/growing")
    fs.pipe("weather/growing", whole)
    for _ in range(2):
        surveyed(config, f"{bucket}/growing").check_values()
    assert sorted(copy.stat().st_size for copy in tmp_path.glob("cache/tatra/copies/*")) == [
        len(whole) - 100,
        len(whole),
    ]


def test_an_absent_or_unknown_location_is_named(config, web):
    with pytest.raises(InputError, match=r"no file matches http://.*/absent\.grib"):
        surveyed(config, f"{web}/absent.grib")
    with pytest.raises(InputError, match="cannot open pigeon://loft"):
        surveyed(config, "pigeon://loft")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_files_are_unpacked_unless_cut_short(config, files, usual, tmp_path, packer):
    packed = packer.compress((files / "storm.grib").read_bytes())
    (tmp_path / "whole").write_bytes(packed)
    assert prepared(config, tmp_path / "whole").digest == usual.digest
    (tmp_path / "cut").write_bytes(packed[:-500])
    with pytest.raises(InputError, match="cut is cut short or damaged"):
        surveyed(config, tmp_path / "cut")


def test_a_zip_archive_stands_for_its_files(config, files, usual, tmp_path):
    with zipfile.ZipFile(tmp_path / "era5.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files.glob("*.nc"):
            archive.write(file, f"download/{file.name}")
    assert_same_air(prepared(config, tmp_path / "era5.nc"), usual)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "era5.nc").read_bytes()[:-500])
    with pytest.raises(InputError, match=r"cannot read .*cut\.zip"):
        surveyed(config, tmp_path / "cut.zip")
