from typing import Annotated, Any, Literal, cast, get_args

import typer

from ..settings.calibration import Calibration, DistributionName, Scope
from ..settings.errors import InputError

_USUAL = Calibration()


def _column(flag: str, meaning: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning, show_default=False, rich_help_panel="The input's columns")


def calibrate(
    pairs: Annotated[str, typer.Argument(metavar="PAIRS.csv", help="Past forecasts and their observations.")],
    output: Annotated[str, typer.Option("--output", metavar="OUT.csv", help="The PIT histogram goes beside it.")],
    distribution: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="normal for temperature; censored-logistic for rain; for wind truncated-normal, log-normal, "
            "truncated-gev or truncated-normal-network.",
        ),
    ] = "normal",
    training: Annotated[Scope, typer.Option(help="On each station's own pairs, or on all.")] = _USUAL.training,
    window_days: Annotated[int, typer.Option(min=1, max=36600, help="The days to train on.")] = _USUAL.window_days,
    min_pairs: Annotated[int, typer.Option(min=5, help="A window with fewer reaches further back.")] = _USUAL.min_pairs,
    quantiles: Annotated[str, typer.Option(metavar="LIST", help="To write.")] = "0.05,0.1,0.25,0.5,0.75,0.9,0.95",
    time: Annotated[str, _column("--time", "The valid time. Default: time.")] = "",
    observed: Annotated[str, _column("--observed", "Default: observed.")] = "",
    members: Annotated[list[str] | None, _column("--members", "Names or globs. Default: member_*.", "LIST")] = None,
    control: Annotated[str, _column("--control", "Default: control, if there is one.")] = "",
    station: Annotated[str, _column("--station", "Default: station, if there is one.")] = "",
    lead_hours: Annotated[str, _column("--lead-hours", "Or one number for all rows. Default: lead_hours.")] = "",
    encoding: Annotated[str | None, _column("--encoding", "If it is not Unicode, such as cp1250.", "NAME")] = None,
    date_order: Annotated[
        Literal["day-first", "month-first"] | None,
        _column("--date-order", "day-first or month-first, for dates such as 01/02/2024.", "ORDER"),
    ] = None,
) -> None:
    """Calibrate any ensemble from its own past errors, and say what that gains."""
    from ..products.calibration.assessment import Assessment
    from ..products.calibration.families import FAMILIES
    from ..products.calibration.rolling import calibrate_table, output_columns
    from ..products.calibration.windows import fewest_times
    from ..settings.redaction import redact
    from ..storage.export.calibrated_table import picture_beside, refuse_overwriting, write_calibrated
    from ..storage.tables.pair_table import Layout, read_pair_table

    name, levels = _distribution(distribution), _levels(quantiles)
    refuse_overwriting(pairs, output)
    given = {"time": time, "observed": observed, "control": control, "station": station, "lead_hours": lead_hours}
    patterns = [pattern.strip() for each in members or [] for pattern in each.split(",") if pattern.strip()]
    layout = Layout({key: heading for key, heading in given.items() if heading}, patterns, encoding, date_order)
    table = read_pair_table(pairs, layout, FAMILIES[name].kind.lowest)
    print(*table.notes, sep="\n")
    settings = Calibration(training=training, window_days=window_days, min_pairs=min_pairs)
    found = calibrate_table(table, name, settings)
    if not len(found.rows):
        raise InputError(
            f"{pairs} has too few pairs: a forecast needs {min_pairs} of its lead time, from {fewest_times(settings)} "
            "times or more, that were observed before it was issued. Add earlier rows, or lower --min-pairs."
        )
    assessment = Assessment(table, found)
    picture = assessment.picture(name) if assessment.cases else None
    write_calibrated(output, output_columns(table, found, levels), picture)
    local = int((found.training == "local").sum())
    print(f"Wrote {redact(output)}: {local} rows trained locally, and {len(found.rows) - local} regionally.")
    if early := len(table.time) - len(found.rows):
        print(f"Left out, with too few earlier pairs: {early} rows.")
    if assessment.cases:
        print(*assessment.summary(), f"PIT histogram: {redact(picture_beside(output))}", sep="\n")
    else:
        print("None of them has an observation yet, so there are no scores.")


def _distribution(text: str) -> DistributionName:
    names = {name.replace("-", ""): name for name in get_args(DistributionName)}
    if (plain := text.lower().replace("-", "").replace("_", "")) not in names:
        raise InputError(f"--distribution: there is no `{text}`. Choose from: {', '.join(names.values())}.")
    return cast(DistributionName, names[plain])


def _levels(text: str) -> list[float]:
    try:
        levels = sorted({float(item) for item in text.replace(",", " ").split()})
    except ValueError:
        levels = []
    if not levels or not all(0 < level < 1 for level in levels):
        raise InputError(f"--quantiles: cannot use {text!r}. Give levels between 0 and 1, such as 0.1,0.5,0.9.")
    return levels
