import gzip

import pytest

from gluonts_renewal.tables.formats import delimited
from tests.tables.refusals import refused

LONG = """\
item_id,timestamp,target
Müller,2024-01-01,1250
Müller,2024-02-01,0
"Bolt, M8",2024-01-01,2.5
"Bolt, M8",2024-02-01,3
"""
WIDE = """\
item_id,2024-01-01,2024-02-01
Müller,1250,0
"Bolt, M8",2.5,3
"""
EXPECTED = {"Müller": [1250, 0], "Bolt, M8": [2.5, 3]}


def separated(text, mark):
    return text.replace(",", mark).replace(f"Bolt{mark} ", "Bolt, ")


def below_header(text, row):
    return text.replace("\n", f"\n{row}\n", 1)


CHANGES = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: separated(text, "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "decomposed accents": lambda text: text.replace("ü", "u\u0308", 1),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip(),
    "semicolons": lambda text: separated(text, ";"),
    "bars": lambda text: separated(text, "|"),
    "spaces after commas": lambda text: separated(text, ", "),
    "sep line": lambda text: "sep=;\n" + separated(text, ";"),
    "decimal comma": lambda text: separated(text, ";").replace("2.5", "2,5").replace("125", "1.25"),
    "thousands comma": lambda text: text.replace("1250", '"1,250"'),
    "thousands space": lambda text: text.replace("1250", "1\xa0250"),
    "capitals": lambda text: text.replace("item_id", "ITEM ID ").replace("target", "Target"),
    "title": lambda text: "Sales report\nFrom:,2024-01-01,2024-02-29\nItems:,2\n\n" + text,
    "title with mark": lambda text: ("Sales report\r\n\r\n" + text).encode("utf-8-sig"),
    "title of two lines": lambda text: '"Sales\nreport",,\n' + text,
    "group names": lambda text: "Details,Values,\n" + text,
    "units": lambda text: below_header(text, ",-,pcs"),
    "empty rows": lambda text: below_header(text, "\n  \n,,") + "\n\n,,\n",
    "repeated header": lambda text: text + text.splitlines()[0],
    "footer": lambda text: text + "\nPrinted on 3 March 2024,,\nPage 1\n\x1a",
    "separator ends rows": lambda text: text.replace("\n", ",\n"),
    "separator ends all but header": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "row numbers": lambda text: "".join(
        f"{n or ''},{line}" for n, line in enumerate(text.splitlines(True))
    ),
}


@pytest.mark.parametrize("clean", [LONG, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, demand, clean, change):
    catalogue = read(CHANGES[change](clean))
    assert demand(catalogue) == EXPECTED
    assert {str(entry["start"]) for entry in catalogue} == {"2024-01"}


def test_a_file_of_many_blocks_keeps_its_odd_rows_in_place(read, demand, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    rows = [f"P{n},{n}" + (f",{n + 1}" if n % 7 else "") for n in range(300)]
    table = "item,2024-01,2024-02\n\n" + "\n".join(rows)
    expected = {f"P{n}": [n, n + 1 if n % 7 else None] for n in range(300)}
    assert list(demand(read(table)).items()) == list(expected.items())
    with refused("Row 283, column '2024-01': 'x'"):
        read(table.replace("P280,280", "P280,x"))


def test_a_title_does_not_shift_the_row_that_an_error_names(read):
    with refused("Row 7, column 'target': 'three'"):
        read("Report\n\n" + LONG.replace(",3\n", ",three\n"))


def test_an_unquoted_thousands_comma_is_refused(read):
    with refused("Row 2 has 4 cells, and the header 3"):
        read(LONG.replace("1250", "1,250"))


@pytest.mark.parametrize("row", ['A,2024-02,1,"12 inch', '"A,2024-02,1,x'])
def test_a_quote_left_open_does_not_swallow_the_rows_below(read, row):
    with refused(r"Row 3: a quote"):
        read(f"item,month,qty,remark\nA,2024-01,1,x\n{row}\nA,2024-03,1,x\nA,2024-04,1,x\n")


def test_line_breaks_and_inch_marks_in_cells_are_fine(read, demand):
    table = 'item,month,qty,remark\n12" pipe,2024-01,1,"two\nlines"\n12" pipe,2024-02,2,\n'
    assert demand(read(table)) == {'12" pipe': [1, 2]}


def test_a_guessed_code_page_is_announced(read):
    assert "cp1252" in read(LONG.encode("cp1252")).notices[0]


def test_a_few_words_in_an_unknown_code_page_are_shown_each_way(read, demand):
    content = WIDE.replace("Müller", "螺栓垫圈").encode("gbk")
    with refused(r"--encoding.*gbk gives '螺栓垫圈'"):
        read(content)
    assert "螺栓垫圈" in demand(read(content, encoding="gbk"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "empty"),
        (b"item,date,qty\n", {}, "no rows"),
        (b"item,date,qty\n,,\n\n", {}, "no rows"),
        (b"A,7,1\nB,0,2\n", {}, "No row names the columns"),
        (LONG.encode().replace("ü".encode(), b"\xfc", 1), {}, "mixes two encodings"),
        (gzip.compress(LONG.encode())[:-20], {}, "cut short"),
        (b"PAR1 and no more", {}, "damaged"),
        (b"PK\x03\x04 and no more", {}, "workbook"),
        (bytes(range(256)) * 9, {}, "encoding"),
        (LONG.encode("cp1252"), {"encoding": "utf-8"}, "--encoding"),
        (LONG.encode(), {"encoding": "klingon"}, "--encoding takes"),
        (LONG.encode(), {"separator": "::"}, "--separator takes"),
        (LONG.encode(), {"header_row": 40}, "--header-row"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_refused_with_the_cause(read, content, options, message):
    with refused(message):
        read(content, **options)


def test_flags_override_the_separator_and_the_header_row(read, demand):
    table = "item~date~qty\nx~y~z\nA~2024-01~4\n"
    names = {"item_column": "x", "date_column": "y", "quantity_column": "z"}
    assert demand(read(table, separator="~", header_row=2, **names)) == {"A": [4]}
