from pathlib import Path

import pytest

from tests.helpers import AT_CYCLE, copy_of, sets, tatra_here

FEW_PRODUCTS = "products.defaults=false", "products.fields.t2m={}", "products.fields.gust={above=[15, 20]}"


@pytest.fixture(scope="session")
def published(config, finished, tmp_path_factory):
    """The folder of the finished cycle, with a few products and their report. Do not change it."""
    folder = copy_of(finished, root := tmp_path_factory.mktemp("published"))
    assert tatra_here("products", config, *AT_CYCLE, *sets(f"output.root={root}", *FEW_PRODUCTS)).returncode == 0
    return Path(folder.path.path)
