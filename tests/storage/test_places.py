import pytest

from tatra.settings.errors import InputError
from tatra.settings.products import Place, Products
from tatra.storage.tables.places import given_places

PLAIN = "name,latitude,longitude,height_m\nŠtrbské Pleso,49.12,20.06,1322\n007,-33.5,-70.75,\n"
EXPECTED = [
    Place(name="Štrbské Pleso", latitude=49.12, longitude=20.06, height_m=1322),
    Place(name="007", latitude=-33.5, longitude=-70.75),
]
SAVED = {
    "plain": PLAIN.encode(),
    **{encoding: PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250")},
    "old Mac": PLAIN.replace("\n", "\r").encode(),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "continental": (
        "sep=;\r\nStations, 2025;;;\r\n;;;\r\n Lon (°E) ;Lat;Station;Elevation [m];Notes\r\n"
        "20,06;49,12;Štrbské\xa0Pleso ;1\xa0322;a lake\r\n;;;;\r\n# closed;1;2\r\n\u221270,75;-33,5;007;n/a\r\n"
    ).encode(),
    "quoted commas": 'name,lat,lon,alt\n"Štrbské Pleso", "49,12", "20,06", 1322\n007,"-33,5","-70,75"'.encode(),
    "joined": (PLAIN + PLAIN).encode(),
}


def read(tmp_path, content, **more):
    (file := tmp_path / "places [1].csv").write_bytes(content)
    return given_places(Products(places_file=str(file), **more))


@pytest.mark.parametrize("way", SAVED)
def test_the_way_a_list_was_saved_does_not_matter(tmp_path, way):
    assert read(tmp_path, SAVED[way], places_encoding="cp1250") == EXPECTED


def test_heights_in_feet_are_converted(tmp_path):
    assert read(tmp_path, b"name,lat,lon,Elevation (ft)\nDenver,39.7,-105,5280")[0].height_m == pytest.approx(1609.344)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.encode("cp1250"), "line 2: the text is not UTF-8.*products.places_encoding"),
        (b"PK\x03\x04", "is a workbook"),
        (b"", "no column headed name and latitude and longitude"),
        (b"name,lat,x\nA,1,2", "no column headed longitude"),
        (b"name,lat,lon\n", "lists no place"),
        (b"name,lat,lon,lat\nA,1,2,3", "two columns are headed latitude"),
        (b"name,lat,lon\nA,48,1,17,1", "line 2: it has more cells than the header"),
        (b"name,lat,lon\n\nA,148,17", "line 3: latitude is 148, but it should be less than or equal to 90"),
        (b"name,lat,lon\nA,,17", "line 2: latitude is missing"),
        (b"name,lat,lon\n,48,17", "line 2: name is missing"),
        (b"name,lat,lon\nA,48 09,17", "latitude is '48 09', which is no number"),
        (b"name;lat;lon;height\nA;48;17;1.322", "height_m 1.322 is ambiguous. Write 1322, or 1.3220"),
        (b"name,lat,lon\nA,48,17\nA,49,17", "line 3: another place is already named 'A'"),
        (b'name,lat,lon\n"A,48,17\nB",49,17', "line 2: a quote runs on"),
    ],
)
def test_a_list_that_could_be_misread_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"places \[1\].csv.*{message}"):
        read(tmp_path, content)


def test_a_list_that_is_not_there_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*none.csv: No such file"):
        given_places(Products(places_file=str(tmp_path / "none.csv")))
