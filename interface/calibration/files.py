"""From a CSV file of pairs to one of calibrated forecasts, with their scores."""

from collections.abc import Callable

from ...products.calibration.assessment import Assessment
from ...products.calibration.rolling import output_columns
from ...settings.redaction import redact
from ...storage.export.calibrated_table import picture_beside, refuse_overwriting, write_calibrated
from ...storage.tables.pair_table import Layout, read_pair_table
from .method import Method


def calibrate_file(pairs: str, layout: Layout, method: Method, output: str, log: Callable[[str], None]) -> None:
    refuse_overwriting(pairs, output)
    table = read_pair_table(pairs, layout, method.lowest_value)
    log("\n".join(table.notes))
    found = method.apply(table, pairs)
    assessment = Assessment(table, found)
    picture = assessment.picture(method.distribution) if assessment.cases else None
    write_calibrated(output, output_columns(table, found, method.levels), picture)
    local = int((found.training == "local").sum())
    log(f"Wrote {redact(output)}: {local} rows trained locally, and {len(found.rows) - local} regionally.")
    if early := len(table.time) - len(found.rows):
        log(f"Left out, with too few earlier pairs: {early} rows.")
    if assessment.cases:
        log("\n".join([*assessment.summary(), f"PIT histogram: {redact(picture_beside(output))}"]))
    else:
        log("None of them has an observation yet, so there are no scores.")
