import numpy as np
import pytest
import tomli_w

from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.settings.physics import Options

SCHEMES = {
    "radiation": ("droplet_radius_um", "crystal_radius_um", "cloud_evenness"),
    "microphysics": ("humidity_spread", "liquid_threshold", "ice_threshold", "snow_speed", "evaporation"),
    "deep": ("deep_minutes", "deep_entrainment_per_km", "deep_trigger"),
    "shallow": ("shallow_strength", "shallow_entrainment_per_km"),
}


@pytest.fixture
def load(tmp_path):
    def load(text="", *overrides):
        domain = {"latitude": 48, "longitude": 17, "spacing_km": 10, "nx": 30, "ny": 30, "levels": 20}
        start = tomli_w.dumps({"domain": domain, "forecast": {"hours": 6}, "driver": {"files": ["a"]}})
        (tmp_path / "tatra.toml").write_text(start + text)
        return load_settings(str(tmp_path / "tatra.toml"), overrides)

    return load


def test_sixteen_members_share_four_clusters_that_differ_in_every_scheme(load):
    settings = load()
    assert settings.cluster_of(0) == 1 and settings.physics_of(0) == Options()
    assert np.bincount([settings.cluster_of(member) for member in range(1, 17)]).tolist() == [0, 4, 4, 4, 4]
    clusters = [settings.physics_of(member) for member in (1, 2, 3, 4)]
    turbulence = [(options.stability_functions, options.limit_stable_length) for options in clusters]
    assert turbulence == [("reference", False), ("qnse", True), ("qnse", True), ("reference", False)]
    for keys in SCHEMES.values():
        assert len({tuple(getattr(options, key) for key in keys) for options in clusters}) == 4


def test_a_member_overrides_its_cluster_which_overrides_the_reference(load):
    settings = load(
        "[physics]\nroughness_m = 0.4\n[physics.clusters.2]\nroughness_m = 0.5\neddy_share = 0.2\n"
        "[physics.members.6]\neddy_share = 0.05\n",
        "physics.clusters.2.deep_trigger=7",
        "physics.members.1.cluster=2",
        "physics.clusters.1.co2_ppm=800",
    )
    control, first, second, third, fifth, sixth = (settings.physics_of(member) for member in (0, 1, 2, 3, 5, 6))
    assert [options.roughness_m for options in (control, second, third, sixth)] == [0.4, 0.5, 0.4, 0.5]
    assert (second.eddy_share, sixth.eddy_share, sixth.deep_trigger, sixth.stability_functions) == (
        0.2,
        0.05,
        7,
        "qnse",
    )
    assert first == second and settings.cluster_of(1) == 2
    assert (control.co2_ppm, fifth.co2_ppm) == (Options().co2_ppm, 800)


def test_without_that_source_all_members_have_the_controls_physics(load):
    settings = load("[physics.members.3]\ncluster = 4\nice = false\n", "ensemble.perturb=['surface']")
    assert {(settings.cluster_of(member), settings.physics_of(member)) for member in range(17)} == {(1, Options())}


def test_the_expanded_settings_give_the_same_members(load, tmp_path):
    settings = load(
        "[physics.members.3]\ncluster = 4\n[physics.members.5]\nice = false\n", "physics.clusters.3.ice=false"
    )
    (tmp_path / "expanded.toml").write_text(tomli_w.dumps(settings.expanded()))
    again = load_settings(str(tmp_path / "expanded.toml"))
    assert again.expanded() == settings.expanded()
    assert all(again.physics_of(member) == settings.physics_of(member) for member in range(17))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("physics.clusters.5.ice=false", "there is no cluster '5'; they are numbered 1 to 4"),
        ("physics.clusters.2.edy_share=0.1", "--set: unknown key .* is `physics.clusters.2.eddy_share`"),
        ("physics.clusters.2.eddy_share=3", "--set: `physics.clusters.2.eddy_share` is 3, but .* 0.3"),
        ("physics.clusters.2=qnse", r"`physics.clusters.2` must be a table"),
        ("physics.members.17.ice=false", "name a member from 1 to ensemble.members - 1 = 16"),
        ("physics.members.0.ice=false", r"The control takes the keys of \[physics\]"),
        ("physics.members.2.cluster=0", "`physics.members.2.cluster` is 0"),
        ("physics.members.2.clustre=1", "is `physics.members.2.cluster`"),
        ("physics.stability_functions=louis", "'reference' or 'qnse'"),
        ("ensemble.surface_deviation=0.8", "`ensemble.surface_deviation` is 0.8"),
    ],
)
def test_mistakes_are_named(load, override, message):
    with pytest.raises(InputError, match=message):
        load("", override)
