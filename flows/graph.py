"""The cycle. step.py explains these words, and engine.py runs them.

A task whose process is killed, hangs or loses its worker ends with a LostError. It is then started again, up to
compute.retries times, and a member goes on from its checkpoint. `failure` says what follows after that, or at once
after any other error.
"""

from functools import partial

from ..settings.schema import Settings
from ..tasks import (
    analyse,
    download,
    early_products,
    forecast,
    maps,
    observe,
    plug_ins,
    prepare,
    products,
    prune,
    verify,
)
from .step import DROPS_MEMBERS, FAILS_CYCLE, Graph, Nests, On, Per, Step, control, ended, enough, side_by_side, warns

# fmt: off
DOWNLOAD = Step(
    "download", download.download_driver, per=Per.BATCH, on=On.FLOW_THREAD,  # workers may have no internet
    when=download.has_source,
    done=download.members_downloaded, failure=DROPS_MEMBERS,
)
MAPS = Step(
    "maps", maps.fetch_maps, on=On.HEAD_NODE,  # likewise
    when=maps.has_source,
    done=maps.are_fetched, failure=DROPS_MEMBERS,
)
CONTROL_INPUT = Step(
    "prepare input", prepare.begin_cycle,
    needs=[control(DOWNLOAD), MAPS], awaits_input=prepare.missing_files,
    done=prepare.is_begun, failure=DROPS_MEMBERS,
)
MEMBER_INPUT = Step(
    "prepare member", prepare.prepare_drivers, per=Per.BATCH,  # which a single driver leaves nothing to do
    needs=[CONTROL_INPUT, DOWNLOAD], awaits_input=prepare.missing_files,
    done=prepare.members_prepared, failure=DROPS_MEMBERS,
)
OBSERVATIONS = Step(
    "observations", observe.read_observations,
    needs=[CONTROL_INPUT], when=observe.has_observations,
    done=observe.are_kept, failure=warns("The cycle starts without observations", instead=observe.go_without),
)
ANALYSIS = Step(
    "analysis", analyse.analyse_member, per=Per.MEMBER, on=On.RANKS,
    needs=[MEMBER_INPUT, OBSERVATIONS],
    done=analyse.members_analysed, failure=DROPS_MEMBERS,
)
FORECAST = Step(
    "member", forecast.forecast_member, per=Per.MEMBER, on=On.RANKS,
    needs=[MEMBER_INPUT, ANALYSIS],
    done=forecast.members_complete, failure=DROPS_MEMBERS,
)
EARLY_PRODUCTS = Step(
    "early products", early_products.make_early_products, on=On.HEAD_NODE,  # the members have all the workers
    needs=[side_by_side(FORECAST, early_products.has_first_hours)], when=early_products.has_later_hours,
    done=early_products.are_published, failure=warns("No early products"),
)
PRODUCTS = Step(
    "products", products.make_products,
    needs=[enough(FORECAST)], after_deadline=True,
    done=products.are_up_to_date, failure=FAILS_CYCLE,
)
SCORES = Step(
    "verification", verify.verify_cycles,
    needs=[PRODUCTS], after_deadline=True, when=verify.has_truth,
    done=None, failure=warns("No scores this time"),
)
PRUNING = Step(
    "prune", prune.prune_cycles,
    needs=[PRODUCTS, ended(SCORES)], after_deadline=True, when=prune.keeps_few,
    done=None, failure=warns("Old cycles could not be deleted"),
)
NESTS = Nests(needs=[FORECAST])


def users_step(name: str) -> Step:
    return Step(
        name, partial(plug_ins.run_step, name),
        needs=[PRODUCTS], after_deadline=True,
        done=partial(plug_ins.has_run, name), failure=warns(f"The step {name} failed"),
    )
# fmt: on


def graph_of(settings: Settings) -> Graph:
    to_forecasts = DOWNLOAD, MAPS, CONTROL_INPUT, MEMBER_INPUT, OBSERVATIONS, ANALYSIS, FORECAST
    users_steps = map(users_step, dict.fromkeys(settings.output.steps))
    return Graph([*to_forecasts, EARLY_PRODUCTS, PRODUCTS, SCORES, PRUNING, *users_steps], NESTS)
