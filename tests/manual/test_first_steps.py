"""What a newcomer types first."""

import pytest

import pmopt


@pytest.mark.parametrize(
    ("table", "kind", "options"),
    [
        ("pump_lives", "life", ()),
        ("compressor_log", "events", ("--process", "power_law")),
        ("seal_wear", "degradation", ("--limit", 2)),
        ("transformer_states", "states", ()),
    ],
)
def test_fit_tells_the_kind_of_records(table, kind, options, scratch, cli):
    path = f"examples/{table}.csv"
    told = cli("fit", *options, "--json", path)
    assert f"Running 'pmopt fit {kind}', as " in told.err
    assert told.json == cli("fit", kind, path, *options, "--json").json


def test_fit_in_python(scratch):
    assert isinstance(pmopt.fit(pmopt.read_table("examples/pump_lives.csv")), pmopt.LifeFit)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["lfe", "examples/pump_lives.csv"], "did you mean 'life'"),
        (["absent.csv"], "absent.csv"),
        (["examples/pump_fleet.csv"], "pmopt fleet"),
        (["examples/plant_parts.csv"], "a system's components"),
    ],
)
def test_a_slip_is_named(words, message, scratch, cli):
    run = cli("fit", *words)
    assert run.code == 2
    assert message in run.err


def test_tables_are_written_out_and_a_changed_one_is_kept(scratch, cli):
    (scratch / "new").mkdir()
    (scratch / "new/pump_lives.csv").write_text("mine")
    run = cli("examples", "--out", "new")
    assert "pump_lives.csv is already there" in run.err
    assert (scratch / "new/pump_lives.csv").read_text() == "mine"
    assert (scratch / "new/seal_wear.csv").read_text() == (
        scratch / "examples/seal_wear.csv"
    ).read_text()
