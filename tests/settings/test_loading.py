import glob
from datetime import UTC, datetime, timedelta

import pytest

from tatra.settings.cycle import parse_cycle
from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.settings.presets import PRESETS, commented_toml

TEXT = """# Štrbské Pleso
[domain]
latitude = 49.0
longitude = 20
spacing_km = 25
nx = 40
ny = 30
levels = 20
[forecast]
hours = 6
[driver]
files = ["in/{cycle:%Y%m%d%H}.grib"]
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "tatra.toml").write_text(TEXT, encoding="utf-8")
    return str(tmp_path / "tatra.toml")


def test_overrides_are_toml_or_else_text(file):
    settings = load_settings(file, ["forecast.hours=12", "dynamics.scheme=ici", 'ensemble.perturb=["surface"]'])
    assert (settings.forecast.hours, settings.dynamics.scheme, settings.ensemble.perturb) == (12, "ici", ["surface"])


def test_paths_start_at_the_file_but_with_set_at_the_current_folder(file, tmp_path, monkeypatch):
    (here := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(here)
    settings = load_settings(file, ["output.root=2024"])
    assert settings.driver.files == [f"{tmp_path}/in/{{cycle:%Y%m%d%H}}.grib"]
    assert settings.output.root == f"{here}/2024"
    assert load_settings(file, ["output.root=s3://bucket/runs"]).output.root == "s3://bucket/runs"


def test_a_folder_named_like_a_pattern_is_taken_literally(tmp_path):
    (folder := tmp_path / "case [1] {old}" / "in").mkdir(parents=True)
    (folder / "2020010100.grib").touch()
    (folder.parent / "tatra.toml").write_text(TEXT, encoding="utf-8")
    pattern = load_settings(str(folder.parent / "tatra.toml")).driver.files[0]
    assert glob.glob(pattern.format(cycle=datetime(2020, 1, 1))) == [str(folder / "2020010100.grib")]  # noqa: PTH207


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250"])
def test_the_way_a_file_was_saved_does_not_matter(file, tmp_path, encoding):
    (tmp_path / "other.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_settings(str(tmp_path / "other.toml")) == load_settings(file)


@pytest.mark.parametrize("folder", ["Žilina", "no#1-Žilina"])
def test_a_path_in_an_unknown_code_page_is_refused(tmp_path, folder):
    (tmp_path / "other.toml").write_bytes(TEXT.replace("in/", f"{folder}/").encode("cp1250"))
    with pytest.raises(InputError, match=r"line 12.*UTF-8"):
        load_settings(str(tmp_path / "other.toml"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TEXT, f"```toml\n{TEXT}```", "line 1.*backticks"),
        (TEXT, "# nothing yet", "holds no settings"),
        ("nx = 40", 'nx = "40"', "`domain.nx` is '40'.*without quotes"),
        ("nx = 40", "nx =\xa040", "line 6.*not UTF-8"),
        ("49.0", "49,0 # \xb0N", "line 3.*a point in decimals"),
        ('6\n[driver]\nfiles = ["in', '6 # Žilina\n[driver]\nfiles = ["Žilina', "line 12.*UTF-8"),
        ("in/", "in\\data/", "line 12.*backslash"),
        ("in/", "in\\today/", "`driver.files`.*backslash"),
    ],
    ids=range(8),
)
def test_a_file_that_a_windows_editor_or_a_page_spoilt_is_refused_by_its_cause(tmp_path, old, new, message):
    (tmp_path / "other.toml").write_bytes(TEXT.replace(old, new).encode("cp1250"))
    with pytest.raises(InputError, match=message):
        load_settings(str(tmp_path / "other.toml"))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("forecast.hour=3", "`forecast.hour`.*nearest valid one is `forecast.hours`"),
        ("forecast.members=3", "nearest valid one is `ensemble.members`"),
        ("ensemlbe.members=3", "nearest valid one is `ensemble`"),
        ("domain.nx=ten", "`domain.nx` is 'ten'.*integer"),
        ("domain.latitude=91", "less than or equal to 90"),
        ("domain.latitude=nan", "finite"),
        ("dynamics.scheme=euler", "'nhhy', 'ici' or 'hydrostatic'"),
        ("dynamics.time_step_seconds=700", "does not divide.*try 600"),
        ("forecast.output_every_minutes=50", "does not divide the range"),
        ("driver.files={date}.grib", "cannot fill in"),
        ("driver.files={cycle.__class__}", "cannot fill in"),
        ("hours=3", "table.key=value"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(file, override, message):
    with pytest.raises(InputError, match=message):
        load_settings(file, [override])


@pytest.mark.parametrize(("spacing", "step"), [(1, 37.5), (2, 75), (4.8, 180), (10, 360), (25, 600)])
def test_the_default_step_follows_the_spacing_and_divides_the_interval(file, spacing, step):
    assert load_settings(file, [f"domain.spacing_km={spacing}"]).time_step == step


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_loads_and_its_commented_defaults_are_the_true_ones(name, tmp_path):
    text = commented_toml(PRESETS[name])
    lines = [
        line[2:] if line.startswith("# ") and " = " in line and "..." not in line else line for line in text.split("\n")
    ]
    (tmp_path / "a.toml").write_text(text)
    (tmp_path / "b.toml").write_text("\n".join(lines))
    assert lines != text.split("\n")
    assert load_settings(str(tmp_path / "a.toml")) == load_settings(str(tmp_path / "b.toml"))


@pytest.mark.parametrize("text", ["2011-12-15T06", "2011121506", "20111215T06", "2011-12-15T06:00:00Z"])
def test_spellings_of_a_cycle(text):
    assert parse_cycle(text) == datetime(2011, 12, 15, 6)


@pytest.mark.parametrize("text", ["2011-12-15", "2011-12-15T06:30", "2011-13-15T00", "today"])
def test_what_is_not_a_whole_hour_is_refused(text):
    with pytest.raises(InputError, match="such as 2011-12-15T00"):
        parse_cycle(text)


def test_latest_is_the_last_00_or_12_utc():
    cycle = parse_cycle("latest")
    assert cycle.hour in (0, 12)
    assert timedelta(0) <= datetime.now(UTC).replace(tzinfo=None) - cycle < timedelta(hours=12, minutes=1)
