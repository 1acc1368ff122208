"""The pieces of work that dask runs. Each reads a few chunks of the members, and returns chunks of products.

None writes, so one that outlives its run, or is run twice, does no harm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...settings.field_names import FieldName
from ...settings.rim import inside_the_rim
from ...storage.plumbing.chunks import Chunked
from ...storage.stores.member_reader import MemberReader
from ..points.places import Interpolation
from .fields import Reader, Series, Values
from .plan import Product

Files = dict[str, bytes]


@dataclass(frozen=True)
class GridJob:
    """The products of one quantity on one level, in the reader's block."""

    reader: MemberReader
    times: range
    interval_minutes: int
    products: Sequence[tuple[Product, Chunked]]

    def run(self) -> Files:
        block, halo = self.reader.where, max(product.halo for product, _ in self.products)
        sizes = self.products[0][1].shape[-2:]
        rows, columns = (
            slice(max(p.start - halo, 0), min(p.stop + halo, n)) for p, n in zip(block, sizes, strict=True)
        )
        own = [slice(p.start - wide.start, p.stop - wide.start) for p, wide in zip(block, (rows, columns), strict=True)]
        inside = [
            slice(max(p.start - wide.start, 0), max(p.stop - wide.start, 0))
            for p, wide in zip(inside_the_rim(sizes), (rows, columns), strict=True)
        ]
        fields = {product.field.name: product.field for product, _ in self.products}
        reader, files = replace(self.reader, where=(rows, columns)), Files()
        series = Series(reader, self.products[0][0].field, self.times, self.interval_minutes)
        for field in fields.values():
            members = series.over(field.window_minutes)
            is_unfilled = np.isnan(members[0, :, 0, 0])
            if is_unfilled.all():
                continue
            of_field = [pair for pair in self.products if pair[0].field == field]
            for product, array in of_field:
                values = _summary(product, members, inside, [each for each, _ in of_field])[..., own[0], own[1]]
                values = np.where(is_unfilled[:, None, None], np.nan, values)
                for index in np.ndindex(values.shape[:-3]):
                    files |= array.encode((*index, self.times.start, block[0].start, block[1].start), values[index])
        return files


def _summary(product: Product, members: Values, inside: list[slice], siblings: list[Product]) -> Values:
    """A neighbourhood ends at the rim, whose points have only their own probability."""
    if not product.halo:
        return product.summarise(members)
    direction = product.attributes["direction"]
    at_a_point = next(each for each in siblings if not each.halo and each.attributes.get("direction") == direction)
    values = at_a_point.summarise(members)
    rows, columns = inside
    values[..., rows, columns] = product.summarise(members[..., rows, columns])
    return values


@dataclass(frozen=True)
class PlacesJob:
    """The fields of one quantity on one level, at all places."""

    reader: Reader
    times: range
    interval_minutes: int
    fields: Sequence[tuple[FieldName, Chunked]]
    interpolate: Interpolation

    def run(self) -> Files:
        series, files = Series(self.reader, self.fields[0][0], self.times, self.interval_minutes), Files()
        for field, array in self.fields:
            files |= array.encode((0, self.times.start, 0), self.interpolate(field, series.over(field.window_minutes)))
        return files
