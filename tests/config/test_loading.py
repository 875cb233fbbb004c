from datetime import date

import pytest

from scengen.config.loading import load_config
from scengen.errors import InputError


@pytest.fixture
def read(desk):
    return lambda text, *overrides: load_config(desk.write("scengen.yaml", "currency: EUR\n" + text), overrides)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_saved_on_windows(desk, encoding):
    text = "# Démo\r\ncurrency: EUR\r\ntrades: données\\trades.csv\r\nbook_date: 2018-06-29\r\nmarket:\r\n"
    config = load_config(desk.write("scengen.yaml", text.encode(encoding)))
    assert (config.trades.path, config.book_date) == ("données/trades.csv", date(2018, 6, 29))


def test_names_stay_text_and_exponents_are_numbers(read):
    config = read(
        "models: {007: &one {type: ho-lee, sigma: 1e-3}, no: {<<: *one, scheme: euler}}\nexposure: {gross: yes}\n"
        "indices: {no: {tenor: ON, calendar: OSLO, day_count: ACT/365F}}\nmarket: {swaption_index: no}"
    )
    assert list(config.models) == ["007", "no"]
    assert config.models["no"].sigma == (0.001,)
    assert config.exposure.gross
    assert config.all_indices()[config.market.swaption_index].overnight


def test_overrides(read):
    config = read("trades: a.csv", "trades.unit=percent", "simulation.grid=[1Y, 2030-01-02]", "models.hw1f.sigma=0.01")
    assert (config.trades.path, config.trades.unit) == ("a.csv", "percent")
    assert config.simulation.grid == ("1Y", "2030-01-02")
    assert config.models["hw1f"].sigma == (0.01,)
    assert read("trades: a.csv", "trades=null").trades is None


def test_an_override_leaves_an_alias_alone(read):
    config = read("models: {a: &a {type: ho-lee, sigma: 0.01}, b: *a}", "models.b.sigma=0.02")
    assert [model.sigma for model in config.models.values()] == [(0.01,), (0.02,)]


def test_curve_names_take_their_usual_spelling(read):
    market = read("market: {discount_curve: estr, swaption_index: Euribor 6M}").market
    assert (market.discount_curve, market.swaption_index) == ("EUR-ESTR", "EUR-EURIBOR-6M")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("simulaton: {}", "simulaton: unknown key; did you mean simulation?"),
        ("paths: 5", "did you mean simulation.paths?"),
        ("models: {a: {type: cir, levl: 1}}", "models.a.levl: unknown key; did you mean level?"),
        ("trades: {path: a, unti: bp}", "trades.unti: unknown key; did you mean unit?"),
        ("models: {a: {type: hw}}", "models.a: the type 'hw' is unknown; set type to one of hull-white"),
        ("models: {a: {type: ho-lee, sigma: x}}", "models.a.sigma[1]: 'x' is not valid; write a number"),
        ("models: {../up: {type: ho-lee}}", "cannot name a folder"),
        ("models: {NUL: {type: ho-lee}}", "cannot name a folder"),
        ("models: {a: {type: ho-lee}, A: {type: ho-lee}}", "differ only in letter case"),
        ("simulation: {paths: 1}", "simulation.paths: '1' is not valid; write 2 or more"),
        ("simulation: {paths: true}", "write a whole number"),
        ("portfolio: aging", "write one of 'ageing' or 'frozen'"),
        ("book_date: 01/02/2018", "write YYYY-MM-DD"),
        ("market: {discount_curve: {EUR: SOFR}}", "USD-SOFR is in USD, not in EUR"),
        ("market: {exclude: [{curve: ESTR}]}", "market.exclude[1]: write {curve: NAME, pillar: 10Y}"),
        ("currency: USD", "line 2: the key 'currency' is given twice"),
        ('trades: "data\\trades.csv"', "write / for \\"),
        ('trades: "C:\\data"', "forward slashes"),
        ("trades: !include a", "tags are not supported"),
        ("market:\n\tpath: a", "use spaces, not tabs"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: " + "[" * 5000, "limit of 20 levels"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)), "100,000 values"),
        ("a: &a 1\nb: [" + "*a," * 201 + "]", "limit of 200 aliases"),
        ("#" * 2**20, "limit of 1 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_faults(read, text, fault):
    with pytest.raises(InputError) as error:
        read(text)
    assert fault in str(error.value)


def test_all_faults_are_listed_together(read):
    with pytest.raises(InputError) as error:
        read("simulation: {paths: many, tenors: [1Q]}\nexposure: {quantile: 97.5}")
    assert [fault.split(": ")[1] for fault in error.value.args] == [
        "simulation.paths",
        "simulation.tenors[1]",
        "exposure.quantile",
    ]


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        ("store: [s3://key:hunter2@bucket]", []),
        ("store: s3://key:hunter2@bucket: x", []),
        ("stor: s3://key:hunter2@bucket", []),
        ("portfolio: s3://key:hunter2@bucket", []),
        ("store: s3://key:hunter2@bucket\nmodels: {a: {type: cir}}", []),
        ("", ["store:s3://key:hunter2@bucket"]),
        ("", ["store='s3://key:hunter2@bucket"]),
    ],
)
def test_errors_never_repeat_credentials(read, text, overrides):
    with pytest.raises(InputError) as error:
        read(text, *overrides)
    assert "hunter2" not in str(error.value)
