"""The one table of land classes: their codes in each legend, Tatra's cover for them, and their properties.

The classes and their values are those of the Noah land model's VEGPARM.TBL in WRF, for the USGS legend.
"""

from typing import NamedTuple

COVERS = "low_plants", "forest", "bare_ground", "town", "lake", "sea", "ice"
LOW_PLANTS, FOREST, BARE_GROUND, TOWN, LAKE, SEA, ICE = COVERS
ON_LAND = LOW_PLANTS, FOREST, BARE_GROUND, TOWN, ICE
WATER = "water"  # of a legend that does not tell lakes from the sea
LEGENDS = "usgs", "igbp", "worldcover", "corine"


class LandClass(NamedTuple):
    name: str
    cover: str
    green: float  # the share under leaves, in summer
    leaf_area: tuple[float, float]  # per area of that share; in winter, then in summer
    roughness: tuple[float, float]  # m, likewise
    codes: str  # in each of LEGENDS


# fmt: off
CLASSES = tuple(LandClass(*row) for row in (
    ("built-up",             TOWN,        0.10, (1.00, 1.00), (0.50, 0.50), "1 | 13 | 50 | 111 112 121 122 123 124"),
    ("dry crops",            LOW_PLANTS,  0.80, (1.56, 5.68), (0.05, 0.15), "2 | 12 | 40 | 211 231 241"),
    ("irrigated crops",      LOW_PLANTS,  0.80, (1.56, 5.68), (0.02, 0.10), "3 | | | 212 213"),
    ("mixed crops",          LOW_PLANTS,  0.80, (1.00, 4.50), (0.05, 0.15), "4 | | |"),
    ("crops and grass",      LOW_PLANTS,  0.80, (2.29, 4.29), (0.05, 0.14), "5 | 14 | | 242"),
    ("crops and trees",      LOW_PLANTS,  0.80, (2.00, 4.00), (0.20, 0.20), "6 | | | 141 142 221 222 223 243 244"),
    ("grass",                LOW_PLANTS,  0.80, (0.52, 2.90), (0.10, 0.12), "7 | 10 | 30 | 321"),
    ("shrubs",               LOW_PLANTS,  0.70, (0.50, 3.66), (0.01, 0.05), "8 | 6 | 20 | 323"),
    ("shrubs and grass",     LOW_PLANTS,  0.70, (0.60, 2.60), (0.01, 0.06), "9 | 7 | | 322"),
    ("savanna",              LOW_PLANTS,  0.50, (0.50, 3.66), (0.15, 0.15), "10 | 8 9 | | 324"),
    ("deciduous broadleaf",  FOREST,      0.80, (1.85, 3.31), (0.50, 0.50), "11 | 4 | | 311"),
    ("deciduous needleleaf", FOREST,      0.70, (1.00, 5.16), (0.50, 0.50), "12 | 3 | |"),
    ("evergreen broadleaf",  FOREST,      0.95, (3.08, 6.48), (0.50, 0.50), "13 | 2 | |"),
    ("evergreen needleleaf", FOREST,      0.70, (5.00, 6.40), (0.50, 0.50), "14 | 1 | | 312"),
    ("mixed forest",         FOREST,      0.80, (2.80, 5.50), (0.20, 0.50), "15 | 5 | 10 | 313"),
    ("water",                WATER,       0.00, (0.01, 0.01), (1e-4, 1e-4), "16 | 0 17 | 80 | 50 995"),
    ("lakes and rivers",     LAKE,        0.00, (0.01, 0.01), (1e-4, 1e-4), "28 | 21 | | 511 512"),
    ("sea",                  SEA,         0.00, (0.01, 0.01), (1e-4, 1e-4), "| | | 423 521 522 523"),
    ("marsh",                LOW_PLANTS,  0.60, (1.50, 5.65), (0.20, 0.20), "17 | 11 | 90 | 411 412 421"),
    ("swamp forest",         FOREST,      0.60, (2.00, 5.80), (0.40, 0.40), "18 | | 95 |"),
    ("barren",               BARE_GROUND, 0.01, (0.10, 0.75), (0.01, 0.01), "19 | 16 | 60 | 131 132 133 332 333 334"),
    ("herb tundra",          LOW_PLANTS,  0.60, (0.41, 3.35), (0.10, 0.10), "20 | | 100 |"),
    ("wooded tundra",        LOW_PLANTS,  0.60, (0.41, 3.35), (0.30, 0.30), "21 | 18 | |"),
    ("mixed tundra",         LOW_PLANTS,  0.60, (0.41, 3.35), (0.15, 0.15), "22 | 19 | |"),
    ("bare tundra",          BARE_GROUND, 0.30, (0.41, 3.35), (0.05, 0.10), "23 | 20 | |"),
    ("snow and ice",         ICE,         0.00, (0.01, 0.01), (1e-3, 1e-3), "24 | 15 | 70 | 335"),
    ("playa",                BARE_GROUND, 0.50, (0.01, 0.01), (0.01, 0.01), "25 | | | 422"),
    ("lava",                 BARE_GROUND, 0.00, (0.01, 0.01), (0.15, 0.15), "26 | | |"),
    ("sand",                 BARE_GROUND, 0.00, (0.01, 0.01), (0.01, 0.01), "27 | | | 331"),
))
# fmt: on

UNCLASSIFIED = len(CLASSES)  # in place of a row's number
_UNCLASSIFIED_CODES = {"usgs": (0, 255), "igbp": (255,), "worldcover": (0,), "corine": (0, 48, 49, 128, 255, 990, 999)}


def rows_by_code(legend: str) -> dict[int, int]:
    column = LEGENDS.index(legend)
    rows = {int(code): row for row, each in enumerate(CLASSES) for code in each.codes.split("|")[column].split()}
    if legend == "corine":  # its rasters count the 44 classes in the order of their three-digit codes
        rows |= {number: rows[code] for number, code in enumerate(sorted(rows.keys() & range(111, 524)), 1)}
    return rows | dict.fromkeys(_UNCLASSIFIED_CODES[legend], UNCLASSIFIED)
