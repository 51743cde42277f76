"""Tables of assets as they are downloaded, joined and rescaled."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import pmqs

DAYS = pd.bdate_range("2023-08-01", periods=201, name="day")
RETURNS = pd.DataFrame(
    np.random.default_rng(5).normal(0.0005, [0.02, 0.01, 0.005], (200, 3)),
    DAYS[1:],
    ["oil", "bank", "food"],
)
PRICES = RETURNS.reindex(DAYS, fill_value=0).add(1).cumprod() * [8, 40, 900]
REAL = Path(__file__).parents[3] / "shared" / "data" / "returns"
FORMS = ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%y", "%y/%m/%d", "%b %d, %Y", "%d-%b-%y", "%Y%m%d"]


def load(data, limit=0.02, **options):
    """One step from equal weights, whose objective depends on all returns and on their order."""
    problem = {"plugin": "cvar_portfolio", "limit": limit, **options}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return pmqs.solve(problem=problem, data=data, stop={"iterations": 1})


def in_file(table, **columns):
    table.assign(**columns).to_csv("table.csv", index=False)
    return {"file": "table.csv", "drop": list(columns)}


def has_the_returns(result, returns=RETURNS):
    assert_allclose(-result.objective, returns.mean() @ result.x[:-1], rtol=1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("as_index", [False, True])
def test_prices_run_in_the_order_of_their_dates_or_are_refused(form, as_index):
    def given(rows):
        table = PRICES.iloc[rows]
        dates = table.index.strftime(form)
        dates = dates.astype(int) if form == "%Y%m%d" else dates
        return table.set_axis(dates) if as_index else in_file(table, day=dates)

    rows = np.arange(len(PRICES))
    has_the_returns(load(given(rows), prices=True))
    has_the_returns(load(given(rows[::-1]), prices=True))
    first, second = DAYS[[119, 115]].strftime(form)
    with pytest.raises(pmqs.InputError, match=f"out of order: {first} is followed by {second}"):
        load(given(np.r_[:120, 115:201]), prices=True)


INDEXES = {
    "times": DAYS,
    "zoned": DAYS.tz_localize("Asia/Tokyo"),
    "dates": pd.Index(DAYS.date),
    "text": DAYS.strftime("%m/%d/%Y"),
    "numbers": DAYS.strftime("%Y%m%d").astype(int),
} | {
    unit: pd.period_range("1880-01-01", periods=201, freq=unit)
    for unit in ["Y", "Q", "M", "W", "D", "h", "min"]
}


@pytest.mark.parametrize("kind", INDEXES)
@pytest.mark.parametrize("name", [None, "day"])
@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table])
def test_an_index_orders_the_prices_in_arrow_as_in_a_frame(kind, name, convert):
    prices = PRICES.set_axis(INDEXES[kind].rename(name))
    has_the_returns(load(convert(prices), prices=True))
    has_the_returns(load(convert(prices[::-1]), prices=True))
    if kind != "Y":  # bare years are known for dates only by being sorted
        with pytest.raises(pmqs.InputError, match="out of order"):
            load(convert(prices.iloc[np.r_[:120, 115:201]]), prices=True)


def test_prices_do_not_resume_under_an_index_that_turns_them_round():
    problem = {"plugin": "cvar_portfolio", "limit": 0.02, "prices": True}
    keys = {"problem": problem, "stop": {"iterations": 1}, "out": "run"}
    pmqs.solve(data=PRICES.set_axis(INDEXES["text"]), **keys)
    keys["stop"] = {"iterations": 2}
    with pytest.raises(pmqs.InputError, match="resume"):
        pmqs.solve(data=PRICES.set_axis(INDEXES["text"][::-1]), resume=True, **keys)


def test_dates_that_were_sorted_as_text_are_refused():
    with pytest.raises(pmqs.InputError, match="out of order"):
        load(PRICES.set_axis(DAYS.strftime("%m/%d/%Y")).sort_index(), prices=True)


def test_returns_may_come_in_any_order():
    has_the_returns(load(RETURNS.sample(frac=1, random_state=0)))


@pytest.mark.parametrize("prices", [False, True])
def test_repeated_dates_are_named(prices):
    table = PRICES if prices else RETURNS
    with pytest.raises(pmqs.RunWarning, match=r"repeated dates \(3 in all\), such as 2023-08-08"):
        load(pd.concat([table, table["2023-08-08":"2023-08-10"]]).sort_index(), prices=prices)


MONTHS = ["Jan", "Feb", "März", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
HOURS = pd.date_range("2024-11-01", periods=201, freq="30min", tz="America/New_York")


@pytest.mark.parametrize(
    "columns",
    [
        {"when": HOURS.astype(str)},  # the clocks go back
        {"when": HOURS.tz_convert(None).strftime("%m/%d/%Y %I:%M %p")},
        {"when": HOURS.tz_convert(None).strftime("%a %b %d %H:%M:%S %Y")},
        {"when": [f"2024-01-31T09:30:{k / 4:g}" for k in range(201)]},
        {"when": pd.date_range("1955", periods=201, freq="QS").strftime("%m/%d/%y")},
        {"when": pd.period_range("1970", periods=201, freq="Q").astype(str)},
        {"when": DAYS.strftime("%Y-%m-%d").where(np.arange(201) != 7, "")},
        {"when": [f"{MONTHS[k % 12]} {2000 + k // 12}" for k in range(201)]},
        {"when": [f"{28 - k % 3}. {MONTHS[k % 12]} {2000 + k // 12}" for k in range(201)]},
        {"date": HOURS.strftime("%d.%m.%Y"), "time": HOURS.strftime("%H:%M:%S")},
        {"year": DAYS.year, "serial": 45000 + np.arange(201), "volume": 5000 + DAYS.day**2},
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_healthy_times_give_the_order_without_a_word(columns, order):
    table = PRICES.assign(**columns)[::order]
    has_the_returns(load(in_file(table, **table[list(columns)]), prices=True))


def with_prices_times(factor, rows):
    prices = PRICES.copy()
    prices.iloc[rows, 1] *= factor
    return prices


@pytest.mark.parametrize(
    ("factor", "rows", "kind", "finding"),
    [
        (100, slice(50, None), pmqs.InputError, "rises by a factor of .* on 2023-10-10"),
        (0.01, slice(50, None), pmqs.InputError, "falls by a factor of .* on 2023-10-10"),
        (1e-3, slice(50, 51), pmqs.InputError, "by a factor of"),
        (0.1, slice(50, None), pmqs.RunWarning, "falls .* on 2023-10-10"),
        (0.5, slice(50, None), pmqs.RunWarning, "falls .* on 2023-10-10"),
    ],
)
def test_a_change_of_unit_or_a_split_is_named(factor, rows, kind, finding):
    with pytest.raises(kind, match=f'"bank" .*{finding}'):
        load(with_prices_times(factor, rows)[::-1], prices=True)


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_change_of_unit_is_named_among_returns(factor, unit):
    returns = with_prices_times(factor, slice(50, None)).pct_change()[1:]
    with pytest.raises(pmqs.RunWarning, match=r'"bank" has a return .* in row 50 .* its unit'):
        load(unit * returns, 0.02 * unit)


def test_a_crash_is_no_change_of_unit():
    crashed = with_prices_times(0.4, slice(50, None))
    has_the_returns(load(crashed, prices=True), crashed.pct_change()[1:])
    has_the_returns(load(crashed.pct_change()[1:]), crashed.pct_change()[1:])


@pytest.mark.parametrize("code", [-99.99, -999, -99.9, -9999])
@pytest.mark.parametrize("unit", [1, 1e-2, 1e-4, 100])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_missing_code_is_named_in_any_unit(code, unit, kind):
    percent = (100 * RETURNS).round(2)
    percent.iloc[:4, 2] = code
    with pytest.raises(pmqs.InputError, match=r'"food" holds .* marks a missing return'):
        load((unit * percent).astype(kind), 2 * unit)


def test_a_loss_of_all_nines_among_its_like_is_real():
    returns = RETURNS.copy()
    returns.iloc[:2, 0] = -0.0999, -0.08
    has_the_returns(load(returns), returns)


@pytest.mark.parametrize("other", ["Open", "Volume", "Adj Close"])
@pytest.mark.parametrize("join", [None, "{0}_{1}", "{1}.{0}"])
@pytest.mark.parametrize("prices", [False, True])
def test_several_fields_of_an_asset_are_refused(other, join, prices):
    table = PRICES if prices else RETURNS
    quotes = pd.concat({"Close": table, other: 1.01 * table}, axis=1)
    if join:
        quotes.columns = [join.format(*pair) for pair in quotes]
    with pytest.raises(pmqs.InputError, match=f"{other}.* are fields of one asset"):
        load(quotes, prices=prices)


def test_a_volume_is_refused_without_a_close():
    volume = np.random.default_rng(0).lognormal(10, 0.3, len(PRICES))
    with pytest.raises(pmqs.InputError, match=r'"oil Volume" .* counts'):
        load(PRICES.assign(**{"oil Volume": volume}), prices=True)


def test_tickers_and_groups_may_read_like_fields():
    tickers = PRICES.set_axis(["OPEN", "LOW", "HIGH"], axis=1)
    for table in tickers, pd.concat({"Close": tickers}, axis=1):
        has_the_returns(load(table, prices=True))
    has_the_returns(load(RETURNS.set_axis(["High Volume", "Low Volume", "Close"], axis=1)))


@pytest.mark.parametrize(
    "gap", ["\n\n  Yearly\n{header}", "\n{header}", "Yearly,,,\n{header}", "\nYearly\n", "{header}"]
)
@pytest.mark.parametrize("width", [2, 3, 5])
@pytest.mark.parametrize("first_name", ["", "day"])
def test_a_second_table_in_a_file_is_named(gap, width, first_name):
    first = RETURNS.set_axis(DAYS[1:].strftime("%Y%m%d")).to_csv(index_label=first_name)
    names = [first_name, *[*RETURNS, "gold", "rail"][:width]]
    if gap == "{header}" and width != 3:
        gap = "\n" + gap
    rows = "".join(f"{year}{',0.1' * width}\n" for year in (2023, 2024))
    Path("two.csv").write_text(first + gap.format(header=",".join(names) + "\n") + rows)
    line = 202 + len(gap) - len(gap.lstrip("\n"))
    with pytest.raises(pmqs.InputError, match=f"another table begins in .*two.csv, line {line}:"):
        load({"file": "two.csv", "drop": [first_name or "1"]})


@pytest.mark.parametrize(
    "rest",
    [",,,\nYearly,,,\n2024-12-31,0.1,0.1,0.1\n", "\nasset,sector\noil,energy\nbank,finance\n"],
)
def test_a_second_table_may_lack_a_header_or_numbers(rest):
    Path("two.csv").write_text(RETURNS.to_csv() + rest)
    with pytest.raises(pmqs.InputError, match=r"another table begins in .*, line 203"):
        load({"file": "two.csv", "drop": ["day"]})


def test_a_file_with_two_levels_of_columns_is_named():
    pd.concat({"Close": PRICES, "Open": PRICES}, axis=1).to_csv("quotes.csv")
    with pytest.raises(pmqs.InputError, match="If the columns have two levels"):
        load({"file": "quotes.csv", "drop": ["1"]}, prices=True)


def test_a_short_table_above_a_long_one_is_not_called_a_title():
    small, large = RETURNS.iloc[:5, :2].to_csv(index=False), RETURNS.to_csv(index=False)
    Path("two.csv").write_text(f"{small}\n{large}")
    with pytest.raises(pmqs.RunWarning, match="another table lies above line 8"):
        load({"file": "two.csv"})


def test_a_broken_row_is_not_called_a_table():
    lines = RETURNS.to_csv(index=False).splitlines()
    Path("one.csv").write_text("\n".join([*lines[:50], "", "0.1,0.2", *lines[50:]]))
    with pytest.raises(pmqs.InputError, match=r"line 52: the row has 2 of 3 cells[^\n]*$"):
        load({"file": "one.csv"})


@pytest.mark.skipif(not REAL.exists(), reason="needs the folder shared")
@pytest.mark.parametrize("name", ["dax", "dowjones"])
def test_real_returns_and_their_prices_raise_no_alarm(name):
    returns = pd.read_csv(REAL / f"{name}.tsv", sep="\t")
    for unit in 1e-4, 1e-2, 1, 100, 1e4:
        load(unit * returns, 0.02 * unit)
    load((100 * returns).round(2), 2)
    for step in 1, 21, 63, 252:
        load((1 + returns).cumprod()[::step], prices=True)
