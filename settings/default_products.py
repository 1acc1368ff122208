"""The products of a cycle whose settings name none, as `products.fields` would declare them."""

from typing import Any

_FROST = 273.15
_MEAN = {"statistics": ["mean"]}
_PEAKS = {"statistics": ["mean", "max"]}
_BASIC = {"statistics": ["mean", "spread", "min", "max"]}
_PERCENTILES = {"statistics": [*_BASIC["statistics"], "percentile"]}
_CLUSTERS = {"statistics": [*_PERCENTILES["statistics"], "cluster_mean", "cluster_share"]}
_AT_PLACES = {"at_places": True}
_NEARBY = {"neighbourhood": ["nearby"]}

DEFAULT_FIELDS: dict[str, dict[str, Any]] = {
    "t2m": _CLUSTERS | _AT_PLACES | _NEARBY | {"below": [_FROST]},
    "tmin12h": _BASIC | _AT_PLACES | {"below": [_FROST]},
    "tmax12h": _BASIC | _AT_PLACES,
    "tmin24h": _PERCENTILES | _AT_PLACES | _NEARBY | {"below": [263.15, _FROST], "above": [293.15]},
    "tmax24h": _PERCENTILES | _AT_PLACES | {"below": [_FROST], "above": [298.15, 303.15, 308.15]},
    "d2m": _BASIC | _AT_PLACES,
    "msl": _CLUSTERS | _AT_PLACES,
    "wind10": _CLUSTERS | _AT_PLACES | {"above": [10, 15, 20]},
    "wind100": _PERCENTILES | _AT_PLACES | {"above": [12, 25], "below": [3]},
    "gust": _PERCENTILES | _AT_PLACES | _NEARBY | {"above": [15, 20, 25, 30]},
    "gust24h": _BASIC | {"above": [15, 20, 25, 30]},
    **dict.fromkeys(("u10", "v10", "u100", "v100"), _MEAN | _AT_PLACES),
    "tp": _BASIC | _AT_PLACES,
    "tp1h": _BASIC | _AT_PLACES | {"above": [0.1, 1, 5]},
    "tp3h": _CLUSTERS | _AT_PLACES | {"above": [0.1, 1, 5, 10], "neighbourhood": ["nearby", "smoothed"]},
    "tp6h": _BASIC | _AT_PLACES | {"above": [1, 10, 20]},
    "tp24h": _PERCENTILES | _AT_PLACES | _NEARBY | {"above": [1, 10, 20, 50]},
    "sf3h": _BASIC | _AT_PLACES | {"above": [0.1, 1, 5]},
    "grpl3h": _PEAKS | {"above": [1, 5]},
    "fzra3h": _BASIC | {"above": [0.1, 1]},
    "ptype": {"statistics": ["mode", "probability"]} | _AT_PLACES,
    "tcc": _PERCENTILES | _AT_PLACES,
    **dict.fromkeys(("lcc", "mcc", "hcc"), _MEAN),
    "ssrd1h": _MEAN | _AT_PLACES,
    "cape": _BASIC | _AT_PLACES | {"above": [500, 1000]},
    **dict.fromkeys(("cin", "shear6km", "divlow", "rh3km", "tcwv", "cth", "ctt"), _BASIC),
    "refc": _BASIC | _NEARBY | {"above": [20, 40]},
    "hail": _PEAKS | _AT_PLACES | _NEARBY | {"above": [5, 20, 50]},
    "uh": _PEAKS | _NEARBY | {"above": [25, 75, 150]},
    "ltng": _PEAKS | _AT_PLACES | _NEARBY | {"above": [0.1, 1, 10]},
    "tcg": _PEAKS,
    # The convective environment, over the same hours as tp3h.
    **dict.fromkeys(("cape3h", "shear6km3h", "rh3km3h", "divlow3h", "q500m3h"), _MEAN),
    **dict.fromkeys(("u10_3h", "v10_3h", "u3km3h", "v3km3h", "ulow3h", "vlow3h"), _MEAN),
    **dict.fromkeys(("t850", "gh500", "vo500", "vo700", "w700"), _BASIC),
    **dict.fromkeys(("gh700", "usr700", "vsr700", "w850", "crwc850"), _MEAN),
}
