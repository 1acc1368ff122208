"""The model's terrain as shadows, which the page and the stills lay both under and over the colours."""

import numpy as np
from scipy import ndimage

from .catalogue import FINEST, Map
from .packing import Source, Values
from .stores import Stores

_DARKEST = 0.16  # the opacity of black; more would pass for another class of a scale
_STEEP_AT_1_KM, _FLATTENING = 0.3, 0.6  # a coarser grid has gentler slopes, by about this power of its spacing
_SURROUNDINGS = 5  # grid lengths
_GREY = "tcc", "lcc", "mcc", "hcc"  # a shadow would pass for cloud


def relief_of(stores: Stores) -> Source:
    shadow = shadows(stores.constant("orography"), stores.spacing)[None, None]
    return Source("relief", lambda *_: shadow, stores.shape, [0], 0.001, FINEST)


def opens_with_relief(chart: Map) -> bool:
    return chart.field.quantity not in _GREY


def shadows(height: Values, spacing: float) -> Values:
    """Lit from the top left. Ridges are darker too, so that valleys are clear whichever way they run."""
    northward, eastward = np.gradient(height, spacing)
    steep = _STEEP_AT_1_KM * (1000 / spacing) ** _FLATTENING
    away = np.tanh((northward - eastward) / (np.sqrt(2) * steep))
    floor = ndimage.gaussian_filter(ndimage.minimum_filter(height, 2 * _SURROUNDINGS + 1), _SURROUNDINGS)
    raised = np.tanh(np.maximum(height - floor, 0) / (3 * steep * spacing))
    return np.asarray(_DARKEST * np.clip(raised + 0.3 * away, 0, 1) * (height > 0), np.float32)
