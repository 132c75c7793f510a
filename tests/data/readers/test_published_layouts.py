"""Made-up numbers, laid out as statistics offices and observatories publish theirs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from priorpath.data.readers.guess import guess_model
from priorpath.data.readers.splits import splitting_columns
from priorpath.data.recipe import Recipe

RANDOM = np.random.default_rng(15)
V = (50 + 5 * RANDOM.normal(size=24)).round(1)
W = (900 + 5 * RANDOM.normal(size=24)).round(1)
YEARS = range(1990, 2014)
MONTHS = [(2000 + k // 12, k % 12 + 1) for k in range(24)]
NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def lines(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def cells(form, values):
    return "".join(map(form.format, values))


# Each holds V as its only series, with the label of its first time.
SINGLE = {
    "year, month and decimal date": (
        "# Made up\nyear,month,decimal date,average,ndays\n"
        + lines("{0[0]},{0[1]},{1:.3f},{2},30", MONTHS, 2000.042 + np.arange(24) / 12, V),
        "2000.042",
    ),
    "year and month": ("Year,Month,level\n" + lines("{0[0]},{0[1]},{1}", MONTHS, V), "2000-01"),
    "month before year": ("level,mo,yr\n" + lines("{1},{0[1]},{0[0]}", MONTHS, V), "2000-01"),
    "no header": (lines("{0[0]};{0[1]:02};{1}", MONTHS, V), "2000-01"),
    "months by name": (
        "Year,Month,level\n" + lines("{0[0]},{1},{2}", MONTHS, NAMES * 2, V),
        "2000-01",
    ),
    "M01": (
        "series_id\tyear\tperiod\tvalue\n" + lines("LNS1\t{0[0]}\tM{0[1]:02}\t{1}", MONTHS, V),
        "2000-01",
    ),
    "2000M01": ("month,level\n" + lines("{0[0]}M{0[1]:02},{1}", MONTHS, V), "2000M01"),
    "Q1 2000": (
        "when,level\n" + "".join(f"Q{k % 4 + 1} {2000 + k // 4},{v}\n" for k, v in enumerate(V)),
        "Q1 2000",
    ),
    "the axis last": ("level,other,q\n" + lines("{},{},{}", V, W, range(400, 448, 2)), "400"),
    "the axis last, no header": (lines("{} {}", V, range(400, 448, 2)), "400"),
    "names after a label": ("Data:  y  x\n" + lines("{} {}", V, range(400, 448, 2)), "400"),
    "row names": ('"","year","level"\n' + lines('"{}",{},{}', range(1, 25), YEARS, V), "1990"),
    "a delimiter ends each line": ("year;level;\n" + lines("{};{};", YEARS, V), "1990"),
    "a delimiter ends the rows": ("year,level\n" + lines("{},{},", YEARS, V), "1990"),
    "a delimiter ends the header": ("year,level,\n" + lines("{},{}", YEARS, V), "1990"),
    "facts above the header": (
        '"Title","Made up"\n"CDID","ABCD"\n"Unit","%"\n"Release date","01-02-2020"\n"Notes",\n'
        + lines('"{}","{}"', YEARS, V),
        "1990",
    ),
    "remarks after the last rows": (
        "A station\n yyyy mm tmax af\n degC days\n"
        + lines(" {0[0]} {0[1]} {1} --- {2}", MONTHS, V, [""] * 21 + ["Provisional"] * 3),
        "2000-01",
    ),
    "a label that changes once": (
        "year,phase,level\n" + lines("{},{},{}", YEARS, ["before"] * 12 + ["after"] * 12, V),
        "1990",
    ),
    "a title, units and a source": (
        "Tabelle: 12411-0001\nBevölkerung;;\nDeutschland;;\nStichtag;Bestand\n;Anzahl\n"
        + lines("31.12.{};{}", YEARS, [str(v).replace(".", ",") for v in V])
        + "__________\n© Ein Amt, 2020\nStand: 01.02.2020 / 10:00:00\n",
        "1990-12-31",
    ),
}


@pytest.mark.parametrize("layout", SINGLE)
def test_one_series_is_found_with_its_axis_and_no_warning(built, layout):
    text, first = SINGLE[layout]
    case = built(text, noise=1).case
    assert_array_equal(case.data, V)
    assert (case.labels[0], case.warnings) == (first, ())


def both(form):
    return lines(form, ["coal"] * 24, YEARS, V) + lines(form, ["wind"] * 24, YEARS, W)


# Each holds V as "coal" and W as "wind", with the name of the column that says so.
SEVERAL = {
    "one after the other": ("source,year,amount\n" + both("{},{},{}"), "source"),
    "in turns": (
        "year,source,amount\n" + lines("{0},coal,{1}\n{0},wind,{2}", YEARS, V, W),
        "source",
    ),
    "with no axis": ("source,amount\n" + both("{0},{2}"), "source"),
    "named on the first row only": (
        "source,year,amount\n"
        + lines("{},{},{}", ["coal"] + [""] * 23, YEARS, V)
        + lines("{},{},{}", ["wind"] + [""] * 23, YEARS, W),
        "source",
    ),
    "with a code beside the name": (
        "Entity,Code,Year,Output (TWh)\n" + both("{0},{0}_X,{1},{2}"),
        "Entity",
    ),
    "SDMX": (
        "DATAFLOW,LAST UPDATE,freq,siec,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + both("ESTAT:X(1.0),05/10/23 23:00:00,A,{},AT,{},{},"),
        "siec",
    ),
    "with constant codes and numbered vectors": (
        '"REF_DATE","GEO","Fuel","UOM_ID","SCALAR_ID","COORDINATE","VALUE","STATUS","DECIMALS"\n'
        + lines(
            '"{0}","Land","coal","17","0","1.1","{1}","","1"\n'
            '"{0}","Land","wind","17","0","1.2","{2}","","1"',
            YEARS,
            V,
            W,
        ),
        "Fuel",
    ),
    "a series in each row, under short lines": (
        '"Data Source","Made up",\n\n"Last Updated Date","2020-01-01",\n\n"Name","Code",'
        + cells('"{}",', YEARS)
        + '\n"coal","C",'
        + cells('"{}",', V)
        + '\n"wind","W",'
        + cells('"{}",', W),
        "Name",
    ),
    "a series in each row, with flags": (
        "geo\\TIME_PERIOD"
        + cells("\t{} ", YEARS)
        + "\ncoal"
        + cells("\t{} ", V)
        + "p\nwind"
        + cells("\t{} e", W),
        "geo\\TIME_PERIOD",
    ),
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_several_series_are_named_and_never_joined(built, layout):
    text, key = SEVERAL[layout]
    first = built(text, noise=1)
    assert_array_equal(first.case.data, V)
    assert f"'{key}' ('coal', 'wind')" in first.case.warnings[0]
    assert splitting_columns(first.contents, Recipe()) == {key: ("coal", "wind")}
    assert guess_model(first.contents) == "steps"
    second = built(text, noise=1, where=[f"{key}=Wind"]).case
    assert_array_equal(second.data, W)
    assert second.warnings == ()


@pytest.mark.parametrize("text", [text for text, _ in (*SINGLE.values(), *SEVERAL.values())],
                         ids=[*SINGLE, *SEVERAL])  # fmt: skip
def test_the_recipe_that_is_saved_makes_the_same_choices(built, text):
    first = built(text, noise=1)
    saved = first.recipe.to_json()
    again = built(text, **{name: saved[name] for name in saved.keys() - {"version"}})
    assert_array_equal(again.case.data, first.case.data)
    assert (again.case.labels, again.case.warnings) == (first.case.labels, ())
    assert again.recipe == first.recipe


def test_units_under_some_of_the_names_do_not_hide_the_names(built):
    text = SINGLE["remarks after the last rows"][0]
    assert built(text, noise=1).used == {"y": "tmax", "time": "yyyy+mm"}


def test_a_recipe_records_the_columns_that_were_chosen(built):
    text = SEVERAL["in turns"][0]
    series = built(text, noise=1).recipe
    assert (series.y, series.time, series.where) == ("amount", "year", ("source=coal",))
    table = built(text, model="regression").recipe
    assert (table.y, table.columns) == ("amount", ("year", "source"))


def test_two_columns_may_split_a_table_together(built):
    rows = "".join(
        lines(f"{place},{fuel},{{}},{{}}", YEARS, V + 100 * k)
        for k, (place, fuel) in enumerate([(7, "coal"), (7, "wind"), (9, "coal"), (9, "wind")])
    )
    text = "station,fuel,year,amount\n" + rows
    half = built(text, noise=1, where=["fuel=wind"]).case
    assert_array_equal(half.data, V + 100)
    assert "'station' ('7', '9')" in half.warnings[0]
    assert_array_equal(built(text, noise=1, where=["fuel=wind", "station=9"]).case.data, V + 300)


def test_years_quarters_and_months_in_one_column_are_series_of_their_own(built):
    months = [f"{year} {NAMES[month - 1].upper()}" for year, month in MONTHS]
    text = '"Title","Made up"\n' + lines('"{}","{}"', YEARS, V) + lines('"{}","{}"', months, W)
    assert_array_equal(built(text, noise=1).case.data, V)
    assert_array_equal(built(text, noise=1, where=["period length=month"]).case.data, W)


@pytest.mark.parametrize("slip", ["Coal", "coal.", "ｃｏａｌ"])
def test_a_slip_in_a_groups_name_loses_no_row(built, slip):
    text = SEVERAL["one after the other"][0].replace("coal", slip, 1)
    assert_array_equal(built(text, noise=1).case.data, V)


def test_series_that_no_column_names_are_not_joined_in_silence(built):
    case = built("year,amount\n" + both("{1},{2}"), noise=1).case
    assert "'year' starts again after 24 rows, so the table may hold 2 series" in case.warnings[0]


def test_a_month_is_fitted_only_for_want_of_values_and_with_a_warning(built):
    case = built("year,month,level\n" + lines("{0[0]},{0[1]},", MONTHS), noise=1).case
    assert "looks like a time" in case.warnings[0]


def test_a_star_keeps_the_series_together(built):
    case = built(SEVERAL["with no axis"][0], noise=1, where=["source=*"]).case
    assert_array_equal(case.data, np.r_[V, W])


def test_a_value_that_no_row_has_is_refused_with_those_that_there_are(built):
    with pytest.raises(ValueError, match=r"No row has 'gas'.*'coal', 'wind'"):
        built(SEVERAL["in turns"][0], where=["source=gas"])


def test_where_picks_the_rows_of_a_regression(built):
    case = built(SEVERAL["in turns"][0], model="regression", where=["source=wind"]).case
    assert_array_equal(case.data, W)


@pytest.mark.parametrize("label", ["Total output", "Total", "Mean sea level", "Max Alvis"])
def test_rows_that_are_only_called_totals_stay(built, label):
    group = "group,year,amount\n" + both("{},{},{}").replace("wind", label)
    assert_array_equal(built(group, noise=1, where=[f"group={label}"]).case.data, W)
    names = [*(f"item {k}" for k in range(23)), label]
    text = "name,year,amount\n" + lines("{},{},{}", names, YEARS, V)
    assert_array_equal(built(text, noise=1).case.data, V)


@pytest.mark.parametrize(
    "foot",
    [f"Total,{V.sum():.1f}", f"Sum,{V.sum():.0f}\nMean,{V.mean():.2f}", f"Yhteensä,{V.sum():.1f}"],
)
def test_rows_whose_numbers_are_totals_go(built, foot):
    text = "name,amount\n" + lines("item {},{}", range(24), V) + foot
    assert_array_equal(built(text, noise=1).case.data, V)


@pytest.mark.parametrize("mark", ["***", "*******", ":", "..", "[x]", ": c"])
def test_an_offices_mark_for_no_value_is_missing(built, mark):
    text = "Made up\nYear,Jan,Dec\n" + lines("{},{},{}", YEARS, W, [mark, *V[1:-1], mark])
    assert_array_equal(built(text, y="Dec", noise=1).case.data, V[1:-1])


def test_a_wide_header_under_short_lines_names_the_columns_of_a_regression(built):
    grid = RANDOM.normal(size=(20, 6)).round(2)
    text = '"Source","Made up",\n\n"Updated","2020-01-01",\n\n"Place",' + cells('"{}",', YEARS[:6])
    text += "".join(f'\n"Land {k}",' + cells('"{}",', row) for k, row in enumerate(grid))
    made = built(text, model="regression", y="1995")
    assert made.contents.reading.skip == 4
    assert_array_equal(made.case.data, grid[:, -1])


def test_an_axis_with_too_few_digits_is_kept(built):
    axis = np.linspace(262, 260.2, 24).round(1)
    case = built(lines("{},{}", axis, V), noise=1).case
    assert (case.labels[0], case.labels[-1]) == ("260.2", "262")


def test_an_axis_that_is_dropped_is_mentioned(built):
    axis = np.r_[1:20, 3:8]
    notes = built(lines("{},{}", axis, V), noise=1).case.notes
    assert any("'column 1' repeats or goes back" in note for note in notes)


def test_a_sorted_response_is_no_axis(built):
    text = "y,flag\n" + lines("{},{}", np.sort(V).round(), [0, 1, 1] * 8)
    assert built(text, noise=1).used == {"y": "y", "time": "row"}
