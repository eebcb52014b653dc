import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import pytest

import pep_models as pm
from tests.support import DATA, SAMPLES, item_ratio, near, slow_after

TEXT = (SAMPLES / "results.csv").read_text()
ROWS = list(csv.reader(io.StringIO(TEXT)))
SAVED = pm.Comparison.load(SAMPLES / "results.csv")


def as_csv(rows, **dialect):
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows(rows)
    return stream.getvalue()


def with_decimal_commas(rows):
    return [
        [cell.replace(".", ",") if cell[:1].isdigit() else cell for cell in row] for row in rows
    ]


def load(content):
    Path("rates.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return pm.Comparison.load("rates.csv")


@pytest.mark.parametrize("name", ["results.csv", "results.json"])
def test_results_of_format_1_open_whole(name):
    results = pm.Comparison.load(SAMPLES / name)
    assert [result.method for result in results[::3]] == ["prox-item", "ista:step=1.5,1", "gd"]
    last = results[2]
    assert (last.k, last.mu, last.L, last.smooth, last.status) == (20, 0.1, 1, False, "certified")
    numbers = [last.value, last.lower, last.upper, last.closed_form, last.floor]
    assert numbers == near([float(item_ratio(0.1, 20))] * 5, 1e-8)


def test_a_certificate_whose_start_holds_the_dual_has_format_3():
    stored = pm.Certificate.load(DATA / "format-3" / "certificate-dual.json")
    fresh = pm.worst_case("admm", 2, 0.1).certificate
    fresh.save("fresh.json")
    assert json.loads(Path("fresh.json").read_text())["format"] == 3
    assert "Σ‖s*‖²" in stored.check()
    assert [stored.lower, stored.upper] == near([fresh.lower, fresh.upper], 1e-6)


@pytest.mark.parametrize("name", ["rates.csv", "rates.JSON"])
def test_saving_and_loading_loses_no_digit(name):
    results = pm.compare(["prox-item", "fista"], [0, 12], "1/3", metric="gap", jobs=1)
    results.save(name)
    assert pm.Comparison.load(name) == results
    assert results.to_pandas()["upper"][1] == results[1].upper


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        as_csv(ROWS, delimiter="\t").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        as_csv(with_decimal_commas(ROWS), delimiter=";"),
        as_csv(with_decimal_commas(ROWS)),
        as_csv(ROWS, lineterminator="\r", quoting=csv.QUOTE_ALL),
        as_csv(row[::-1] for row in ROWS),
        as_csv([[cell.upper() for cell in ROWS[0]], *ROWS[1:]]).replace("false", "FALSE"),
        as_csv([["Rates, March"], [], *ROWS[:3], [""] * len(ROWS[0]), *ROWS[3:], []]),
        "sep=;\n" + as_csv(([*row, ""] for row in ROWS), delimiter=";").replace("e-0", "E-0"),
    ],
    ids=range(10),
)
def test_what_a_spreadsheet_saves_is_read_the_same(content):
    assert load(content) == SAVED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no header"),
        (as_csv(ROWS[:1]), "no results"),
        (as_csv(row[1:] for row in ROWS), "lacks the column method"),
        (TEXT[:-120], "line 10 has fewer cells"),
        (TEXT.replace(",0.1,", ",0,1,"), "line 2 has more cells"),
        (TEXT.replace(",0.1,", ",#DIV/0!,"), "line 2: mu must be a number"),
        (TEXT.replace(",1.0,d", ',"1,000",d'), "ambiguous"),
        (TEXT.replace(",1\n", ",3\n"), "upgrade"),
        (TEXT.encode().replace(b"gd", b"g\x81"), "line 8 is not in the encoding"),
        (TEXT + "Total,,,,,,,3.2,,,,,,,,0.4,,,9\n", "line 11 is no result.*totals"),
        (TEXT + "Total,31\n", "line 11 has fewer cells.*totals"),
        (b"PK\x03\x04", "workbook"),
        ('{"format": 3, "results": []}', "upgrade"),
        ('{"format": 1, "results": [{', "not whole JSON"),
    ],
    ids=range(14),
)
def test_a_file_that_cannot_be_read_is_told_why(content, words):
    with pytest.raises(pm.InputError, match=words):
        load(content)


@pytest.mark.parametrize(
    "name", slow_after(2, ["=x_1$", 'a,"b"\nc', "+1", "'=a", "@b", "_$\\frac$", "[bold]é"])
)
def test_a_name_stays_text(name):
    results = pm.Comparison([replace(SAVED[1], method=name)])
    results.save("rates.csv")
    assert pm.Comparison.load("rates.csv") == results
    assert Path("rates.csv").read_text().splitlines()[1].lstrip('"')[0] not in "=+-@"
    label = results.plot("rates.png").legends[0].get_texts()[0]
    assert (label.get_text(), label.get_parse_math()) == (name.replace("\n", "\\n"), False)


def test_latex_escapes_a_name():
    pm.Comparison([replace(SAVED[2], method="=x_1$ & \\input{a}")]).save("rates.tex")
    line = r"=x\_1\$ \& \textbackslash{}input\{a\} & 20 & $5.1220284 \times 10^{-7}$ & certified"
    assert line in Path("rates.tex").read_text()


def test_a_spreadsheets_default_on_windows_is_read():
    assert load(TEXT.replace("gd", "gé").encode("cp1252"))[-1].method == "gé"


@pytest.mark.parametrize("name", ["results.csv", "results.json"])
def test_results_of_format_2_open_whole(name):
    splitting, chain = pm.Comparison.load(DATA / "format-2" / name)
    assert (splitting.start, splitting.terms) == ("fixed-point", "f=function g=monotone:mu=0.5")
    assert (chain.status, chain.start, chain.value) == ("bounded", "distance", chain.upper)


@pytest.mark.parametrize("name", ["rates.csv", "rates.json"])
def test_rates_of_format_1_open_whole(name):
    tmm, _ = pm.Rates.load(SAMPLES / name)
    assert (tmm.method, tmm.history, tmm.terms) == ("prox-tmm", 1, "f=function g=function")
    assert [tmm.lower, tmm.upper, tmm.linear] == near([(1 - 0.1**0.5) ** 2] * 3, 1e-6)


@pytest.mark.parametrize(
    ("question", "version"),
    [
        ({}, 1),
        ({"terms": "g=zero", "metric": "gap"}, 1),
        ({"start": "gap"}, 2),
        ({"terms": "g=monotone"}, 2),
        ({"metric": "best-gap"}, 2),
    ],
)
def test_each_file_is_written_in_the_oldest_format_that_holds_it(question, version):
    [result] = results = pm.compare("fista", 2, **question)
    for stored in (results, result.certificate, result.instance):
        stored.save("stored.json")
        assert json.loads(Path("stored.json").read_text())["format"] == version
    results.save("stored.csv")
    assert (Path("stored.csv").read_text().splitlines()[0] == TEXT.splitlines()[0]) == (
        version == 1
    )
    assert pm.Comparison.load("stored.csv") == results
