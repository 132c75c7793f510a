import csv
import gzip
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

YEARS = [1871, 1872, 1873, 1874, 1875, 1876]
FLOWS = [1120.5, 1160.25, 963.0, -1210.75, 1160.5, 813.125]
ROWS = list(zip(YEARS, FLOWS, strict=True))


def table(form="{},{}", header="year,flow\n", number=str):
    return header + "".join(form.format(year, number(flow)) + "\n" for year, flow in ROWS)


def german(flow):
    return f"{flow:,}".translate(str.maketrans(",.", ".,"))


CLEAN = table()
SEMICOLONS = table("{};{}", "year;flow\n", lambda flow: str(flow).replace(".", ","))
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": ("Abfluß bei Aswân\n" + CLEAN).encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons and decimal commas": SEMICOLONS,
    "title with a comma": "Nile, at Aswan; 1871 to 1876\n\n" + SEMICOLONS,
    "padded title": "The Nile,\n,\n" + CLEAN,
    "settings above": "Gauge,Aswan\nSamples,6\nGain,1.5\n\n" + CLEAN,
    "a small table above": "gain,offset\n1,2\n\n" + CLEAN,
    "long preamble": "".join(f"Setting {k}: {k}\n" for k in range(40)) + CLEAN,
    "footer": CLEAN + "\nSource: Cobb, 1978\nEnd\n",
    "date below": CLEAN + "\n2024-01-03\n",
    "totals": CLEAN + f"Total,{sum(FLOWS)}\nMean,668.3\n",
    "unlabelled totals": CLEAN + f",{sum(FLOWS)}\n",
    "comments": "# made by a logger\n" + CLEAN.replace("1873", "# 1999,5\n1873"),
    "comment after a value": CLEAN.replace("963.0", "963.0  # low, check"),
    "header in a comment": table("{} {}", "# a logger\n# year flow\n"),
    "blank rows": CLEAN.replace("\n", "\n\n").replace("1874", " \n,\n1874"),
    "quoted": table('"{}","{}"', '"year","flow"\n'),
    "quoted decimal commas": table('{},"{}"', number=lambda flow: str(flow).replace(".", ",")),
    "thousands commas": table('{},"{}"', number="{:,}".format),
    "thousands points": table("{};{}", "year;flow\n", german),
    "thousands spaces": table("{};{}", "year;flow\n", lambda f: german(f).replace(".", "\u202f")),
    "typographic minus": CLEAN.replace("-", "−"),
    "accountant's minus": CLEAN.replace("-1210.75", "(1210.75)"),
    "Fortran": table("{} {}", "year flow\n", lambda flow: f"{flow:.8E}".replace("E", "D")),
    "aligned": table("{:>8}{:>12}", "    year        flow\n"),
    "spaces and decimal commas": SEMICOLONS.replace(";", "  "),
    "space after commas": CLEAN.replace(",", ", "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "units": table(header="year,flow\n-,m3/s\n"),
    "units of none": table(header="year,flow\n-,-\n"),
    "repeated header": CLEAN.replace("1874", "year,flow\n1874"),
    "Markdown": table("| {} | {} |", "```\n| year | flow |\n|---|---:|\n") + "```\n",
    "line break in a name": CLEAN.replace("flow", '"flow\n"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(contents, form):
    columns = contents(FORMS[form]).columns
    assert [(c.name, c.fault, c.values.tolist()) for c in columns] == [
        ("year", None, YEARS),
        ("flow", None, FLOWS),
    ]


@pytest.mark.parametrize("form", FORMS)
def test_the_record_of_a_reading_reads_the_file_the_same_way_again(contents, form):
    first = contents(FORMS[form])
    names = ("encoding", "delimiter", "decimal", "skip", "footer", "header")
    again = contents(FORMS[form], **{name: getattr(first.reading, name) for name in names})
    assert [(c.name, c.values.tolist()) for c in again.columns] == [
        ("year", YEARS),
        ("flow", FLOWS),
    ]


def test_the_record_counts_what_was_skipped_and_missing(contents):
    text = "Nile\n\n" + SEMICOLONS.replace("963,0", "n/a\n\n# gauge moved") + "End\n"
    assert contents(text.encode("utf-16")).describe() == (
        "text, utf-16, semicolon-separated, decimal comma, with a header, 6 rows × 2 columns, "
        "2 lines skipped above, 1 line skipped below, 1 comment skipped, 1 blank row skipped, "
        "1 value missing"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1871,1120\n1872,1160\n1873,963\n", [[1871, 1872, 1873], [1120, 1160, 963]]),
        ("Nile flow\n1871,1120\n1872,1160\n1873,963\n", [[1871, 1872, 1873], [1120, 1160, 963]]),
        ("level\n12,5\n11,25\n13,75\n", [[12.5, 11.25, 13.75]]),
        ("12,5\n11,05\n13,75\n", [[12.5, 11.05, 13.75]]),
        ("1,5;2,5\n3,5;4\n", [[1.5, 3.5], [2.5, 4]]),
        ("1 120\n2 160\n3 963\n", [[1, 2, 3], [120, 160, 963]]),
        ("1, 2, 3.5, 4", [[1, 2, 3.5, 4]]),
        ("3\n1\t2.5\n2\t3.5\n3\t1.5\n", [[1, 2, 3], [2.5, 3.5, 1.5]]),
        (",0\n0,1.5\n1,2.5\n2,0.5\n", [[0, 1, 2], [1.5, 2.5, 0.5]]),
        ("0,1,2\n1.5,2.5,3.5\n0.5,1.5,0.1\n", [[1.5, 0.5], [2.5, 1.5], [3.5, 0.1]]),
        ("0,1\n0.1,0.995\n0.2,0.98\n", [[0, 0.1, 0.2], [1, 0.995, 0.98]]),
        ('"a" "b"\n"1" 5 6\n"2" 7 8\n', [[1, 2], [5, 7], [6, 8]]),
        ("v\nNaN\n1\n2\nNA\n", [[np.nan, 1, 2, np.nan]]),
        ("t,v\n1,\n2,5\n3,6\n4,\n", [[1, 2, 3, 4], [np.nan, 5, 6, np.nan]]),
        ("t,v\n1\n2,5\n3,6\n4,2\n5\n", [[1, 2, 3, 4, 5], [np.nan, 5, 6, 2, np.nan]]),
        ("t v\n1 4\n2 5\n3\n4 1\n5 2\n", [[1, 2, 3, 4, 5], [4, 5, np.nan, 1, 2]]),
        ("v,t\n#N/A,1\n5,2\n6,3\n", [[np.nan, 5, 6], [1, 2, 3]]),
        ("v\n0\n0\n1\n0\n1\n", [[0, 0, 1, 0, 1]]),
        ("Na,K\n1,2\n3,4\n", [[1, 3], [2, 4]]),
        ("a;b\n1,5;1.234\n2,5;2.345\n", [[1.5, 2.5], [1234, 2345]]),
        ("a,b\n1,12%\n2,7.5%\n", [[1, 2], [12, 7.5]]),
    ],
)
def test_a_bare_table_keeps_every_row_and_column(contents, text, expected):
    columns = contents(text).columns
    assert [column.fault for column in columns] == [None] * len(expected)
    assert_array_equal([column.values for column in columns], expected)


@pytest.mark.parametrize(
    ("text", "message", "settings", "expected"),
    [
        ("12,5\n11,25\n13,75\n", "--delimiter comma", {"decimal": "comma"}, [12.5, 11.25, 13.75]),
        ("12,5\n11,25\n13,75\n", "--decimal comma", {"delimiter": "comma"}, [5, 25, 75]),
        (
            "t;v\n1;1.120\n2;963\n3;1.210\n",
            "Line 2.*--decimal",
            {"decimal": "comma"},
            [1120, 963, 1210],
        ),
        (
            "t\tv\n1\t1,120\n2\t2,963\n3\t1,210\n",
            "--decimal",
            {"decimal": "comma"},
            [1.12, 2.963, 1.21],
        ),
        ("t;v\n1;1.5\n2;2,5\n3;3.5\n4;1\n", "Line 3.*'2,5'", {"missing": ["2,5"]}, [1.5, 3.5, 1]),
        ("t,v\n1,<5\n2,6\n3,7\n4,8\n", "Line 2.*'<5'.*--missing", {"missing": ["<5"]}, [6, 7, 8]),
        ("v\nabout 5\n6\n7\n8\n", "Line 2.*'about 5'", {"missing": ["about 5"]}, [6, 7, 8]),
        ("t,v\n1,5\n2,6\n3,7\n4,ca. 8\n", "Line 5", {"footer": 1}, [5, 6, 7]),
        ("t,v\n1,5\n2,10²\n3,7\n4,8\n", "'10²'", {"missing": ["10²"]}, [5, 7, 8]),
        ("t,v\n1,5%\n2,0.06\n3,7%\n4,8%\n", "Line 3", {"missing": ["0.06"]}, [5, 7, 8]),
        ("t,v\n1,5\n2,6\n3,7\n\nt,w\n1,8\n2,9\n3,1\n", "Line 6", {"skip": 5}, [8, 9, 1]),
        ("$MEAS:\n595\n$DATA:\n4\n5\n6\n", "Line 3.*--skip", {"skip": 3}, [4, 5, 6]),
        ('"A title\nt,v\n1,5\n2,6\n3,7\n', "Line 1 opens a quotation", {"skip": 1}, [5, 6, 7]),
    ],
)
def test_a_doubtful_file_is_refused_with_the_option_that_settles_it(
    built, text, message, settings, expected
):
    with pytest.raises(ValueError, match=message):
        built(text, noise=1)
    assert built(text, noise=1, **settings).case.data.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,flow\n1871,1120,5\n1872,1160,25\n1873,963,5\n", "names 2 columns.*need quotes"),
        ("t,v\n1,5\n2,1,200\n3,7\n4,8\n", "Line 3 has 3 cells"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", "Line 3 has 2 cells"),
        ("", "empty"),
        ("year,flow\n", "No numbers"),
        ('{"a": [1, 2]}', "JSON"),
        (bytes(range(1, 256)) * 4, "not text"),
        (b"\x80\x04\x95", "pickle"),
        (b"\xd0\xcf\x11\xe0", "xlsx"),
    ],
)
def test_a_file_that_cannot_be_read_safely_is_refused(contents, text, message):
    with pytest.raises(ValueError, match=message):
        contents(text)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Расход", "cp1251"), ("流量", "cp932"), ("Průtok", "cp1250"), ("Température", "cp1252")],
)
def test_the_name_that_was_typed_settles_the_code_page(built, name, encoding):
    result = built(CLEAN.replace("flow", name).encode(encoding), y=name.upper())
    assert (result.used["y"], result.case.data.tolist()) == (name, FLOWS)


def test_names_with_spaces_survive_in_an_aligned_header(contents):
    columns = contents("Wavelength (nm)  Dark counts\n400.1 5\n400.2 6\n400.3 9\n").columns
    assert [column.name for column in columns] == ["Wavelength (nm)", "Dark counts"]


def test_a_fault_stops_only_those_who_use_the_column(built):
    assert built("t,v,w\n1,5,1\n2,6,oops\n3,7,2\n", y="v").case.data.tolist() == [5, 6, 7]


def test_a_code_for_missing_values_is_pointed_out_and_can_be_named(built):
    text = "t,v\n1,5\n2,-999.0\n3,7\n4,6\n"
    assert any("-999" in note for note in built(text).case.notes)
    assert built(text, missing=["-999"]).case.data.tolist() == [5, 7, 6]


def test_a_category_called_mean_is_not_a_row_of_totals(contents):
    assert contents("kind,v\nmean,1\nmax,2\nmean,3\nmax,4\n").rows == 4


@given(
    st.integers(2, 4).flatmap(
        lambda width: st.lists(
            st.lists(st.floats(-1e12, 1e12), min_size=width, max_size=width), min_size=3, max_size=8
        )
    ),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (",", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "A title\n\n", "# run 7, bench 2\n"]),
)
def test_any_table_survives_any_dialect(contents, rows, dialect, encoding, title):
    delimiter, mark = dialect
    text = io.StringIO(title)
    text.seek(len(title))
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(f"name{j}" for j in range(len(rows[0])))
    writer.writerows([f"{value:.17e}".replace(".", mark) for value in row] for row in rows)
    columns = contents(text.getvalue().encode(encoding)).columns
    assert_array_equal(np.transpose([column.values for column in columns]), rows)


@given(
    st.lists(st.text('01.,;"\t -:/#aé', max_size=10), max_size=8),
    st.sampled_from(["steps", "regression", "matrix", "image"]),
)
def test_any_text_gives_a_problem_or_a_message(built, lines, model):
    try:
        assert np.isfinite(built("\n".join(lines), model=model).case.data).all()
    except ValueError as error:
        assert str(error).endswith(".")
