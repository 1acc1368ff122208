"""The demo's settings, and its synthetic driver."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w

from ..members.preparation.survey import check_domain
from ..members.preparation.synthetic import write_synthetic_driver
from ..settings.errors import InputError
from ..settings.loading import build_settings, parse_overrides
from ..settings.patterns import literal_pattern
from ..settings.presets import DEMO, DEMO_CYCLE
from ..settings.redaction import redacted
from ..settings.schema import Settings
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.member_store import refuse_other_settings


def set_up_demo(overrides: Sequence[str], restart: bool) -> Settings:
    """Writes the driver into output.root, and beside it the settings that it returns."""
    if parse_overrides(overrides).get("driver", {}).keys() & {"files", "source", "synthetic"}:
        raise InputError("--set: the demo makes its own synthetic driver. Use `tatra init` and `tatra run` for yours.")
    tables = DEMO | {"driver": {"files": ["placed below"], "synthetic": True}}
    settings = build_settings(tables, overrides, "the demo")
    folder = CycleFolder(settings.output.root, DEMO_CYCLE)
    if not folder.is_local:
        raise InputError("--set output.root: the demo needs a local folder.")
    driver = Path(folder.root.path, "synthetic-storm.grib2")
    settings = build_settings(
        tables | {"driver": tables["driver"] | {"files": [literal_pattern(str(driver))]}}, overrides, ""
    )
    check_domain(settings)
    folder.check_writable()
    if not restart:
        refuse_other_settings(settings, folder.members)
    write_synthetic_driver(driver, settings.domain, DEMO_CYCLE, settings.forecast.hours)
    saved = "# Written by `tatra demo`. The driver is synthetic.\n\n" + tomli_w.dumps(
        redacted(settings.model_dump(exclude_none=True))
    )
    driver.with_suffix(".toml").write_text(saved, encoding="utf-8")
    return settings
