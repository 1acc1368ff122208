"""The charts of one variable against one kind of truth."""

import math
from collections.abc import Iterator

from ...storage.stores.score_files import Row, Tables
from ..report.labels import number
from .charts import Axis, Chart, Line, Point
from .scores import ALL_LEADS
from .summary import select, unit_of
from .tallies import ENSEMBLE

_HOURS = 1, 1.2, 2.4, 3, 6, 10  # so that ticks fall on 3, 6, 12 and 24 h
_DIAGONAL: list[Point] = [(0, 0), (1, 1)]
_OTHERS = "control", "persistence", "driver"
_CLASSES = 8  # steps of probability in the reliability diagram; more would be ragged
_FEWEST_EVENTS = 5  # for a curve


def charts_of(tables: Tables) -> list[Chart]:
    overall = {name: select(rows, lead_hours=ALL_LEADS) for name, rows in tables.items()}
    events = [
        row
        for row in select(overall["events"], forecast=ENSEMBLE)
        if _FEWEST_EVENTS <= row["happened"] <= row["cases"] - _FEWEST_EVENTS
    ]
    return [
        *_by_lead([row for row in tables["scores"] if row["lead_hours"] != ALL_LEADS]),
        *_ranks(overall["ranks"]),
        *_probabilities(events, overall["probabilities"]),
        *_fractions(events, overall["fractions"]),
    ]


def event_name(row: Row) -> str:
    unit = unit_of(row["variable"])
    threshold = number(round(unit.factor * row["threshold"] + unit.offset, 4))
    return f"{'>' if row['direction'] == 'above' else '<'} {threshold} {unit.of_values}"


def _by_lead(rows: list[Row]) -> Iterator[Chart]:
    unit, hours = unit_of(rows[0]["variable"]), Axis.around("Lead time, h", [r["lead_hours"] for r in rows], _HOURS)

    def line(name: str, forecast: str, score: str, style: str = "") -> Line:
        points = [(row["lead_hours"], unit.factor * row[score]) for row in select(rows, forecast=forecast)]
        return Line(name, style or forecast, [point for point in points if not math.isnan(point[1])])

    def chart(title: str, score: str, own: list[Line], hint: str = "", ideal: bool = False) -> Chart:
        lines = [each for each in (*own, *(line(name, name, score) for name in _OTHERS)) if each.points]
        axis = Axis.around(unit.name, [value for each in lines for _, value in each.points])
        return Chart(title, hours, axis, lines, ideal=[(hours.low, 0), (hours.high, 0)] * ideal, hint=hint)

    own = [line("mean", ENSEMBLE, "rmse"), line("spread", ENSEMBLE, "spread", "ensemble dashed")]
    yield chart("RMSE and spread", "rmse", own, "The spread should come near the mean's error.")
    own = [line("ensemble", ENSEMBLE, "crps"), line("fair", ENSEMBLE, "crps_fair", "ensemble dashed")]
    yield chart("CRPS", "crps", own, "Of a single forecast it is the mean absolute error.")
    yield chart("Bias", "bias", [line("mean", ENSEMBLE, "bias")], "Forecast minus truth.", ideal=True)


def _ranks(rows: list[Row]) -> Iterator[Chart]:
    if (count := len(rows)) > 2:
        bars = [(row["rank"], 100 * row["count"] / row["cases"]) for row in rows]
        ranks = Axis("Rank of the truth among the members", 0.4, count + 0.6, [*range(1, count + 1, 1 + count // 10)])
        shares = Axis.around("% of cases", [share for _, share in bars])
        flat = [(ranks.low, 100 / count), (ranks.high, 100 / count)]
        hint = "A U means too little spread, and a slope a bias."
        yield Chart("Rank histogram", ranks, shares, bars=bars, ideal=flat, hint=hint)


def _probabilities(events: list[Row], rows: list[Row]) -> Iterator[Chart]:
    reliability, roc = [], []
    for n, event in enumerate(events):
        own, name, style = _of_event(rows, event), event_name(event), f"event{n % 6}"
        classes: dict[int, list[Row]] = {}
        for row in own:
            classes.setdefault(round(_CLASSES * row["probability"]), []).append(row)
        points, sizes = [], []
        for alike in classes.values():
            count = sum(row["count"] for row in alike)
            said = sum(row["count"] * row["probability"] for row in alike) / count
            points.append((said, sum(row["happened"] for row in alike) / count))
            sizes.append(count / event["cases"])
        reliability.append(Line(name, style, points, sizes))
        rates = [(row["false_alarm_rate"], row["hit_rate"]) for row in own]
        roc.append(Line(f"{name}: {event['roc_area']:.2f}", style, [*rates, (0, 0)]))
    if events:
        axes = Axis.of_shares("Forecast probability"), Axis.of_shares("Observed frequency")
        yield Chart("Reliability", *axes, reliability, ideal=_DIAGONAL, hint="A larger mark holds more cases.")
        axes = Axis.of_shares("False alarm rate"), Axis.of_shares("Hit rate")
        yield Chart("ROC", *axes, roc, ideal=_DIAGONAL, hint="With the area under each curve; 0.5 is no skill.")


def _fractions(events: list[Row], rows: list[Row]) -> Iterator[Chart]:
    for event in events:
        if own := [row for row in _of_event(rows, event) if not math.isnan(row["fss"])]:
            lines = [
                Line(name, name, points)
                for name in (ENSEMBLE, *_OTHERS)
                if (points := [(row["width_points"], row["fss"]) for row in select(own, forecast=name)])
            ]
            widths = Axis.around(
                "Width of the square, grid points", [row["width_points"] for row in own], (1, 2, 5, 10)
            )
            useful = [(width, 0.5 + event["base_rate"] / 2) for width in (widths.low, widths.high)]
            title, hint = f"Fractions skill score, {event_name(event)}", "Useful above the dotted line."
            yield Chart(title, widths, Axis.of_shares("FSS"), lines, ideal=useful, hint=hint)


def _of_event(rows: list[Row], event: Row) -> list[Row]:
    return select(rows, direction=event["direction"], threshold=event["threshold"])
