"""One book in every kind of file, and files that are damaged or unclear."""

import csv
import datetime as dt
import io
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from tests.reading.forms import WORKBOOKS, Shown, save, save_csv
from tests.support import public_data
from tests.support.libreoffice import converted
from xlcredit._measures import AMOUNT, FRACTION, MONTHS
from xlcredit._progress import listening
from xlcredit.errors import CellError, InputError, MissingError
from xlcredit.tables.dates import read_dates
from xlcredit.tables.files import files_in, read_head, read_pieces, read_table
from xlcredit.tables.reading import Conventions

HEADER = ["Loan No", "Customer", "Balance"]
BOOK = [
    HEADER,
    ["00123", "Zoë, Ltd", 1200.5],
    ["123", 'The "Best"\nShop', 0.25],
    ["123456789012345678", "=1+1", 7.0],
]


def contents(table):
    ids, names = (table.column(name).texts().to_pylist() for name in HEADER[:2])
    balances = table.numbers(table.column("balance"), AMOUNT).tolist()
    table.raise_problems()
    return [list(row) for row in zip(ids, names, balances, strict=True)]


def read_text(folder, text, **options):
    path = folder / "loans.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_table(path, HEADER, Conventions(**options))


@pytest.mark.parametrize("kind", ["csv", "parquet", *WORKBOOKS])
def test_every_kind_of_file_gives_the_same_book_whatever_its_name(tmp_path, kind):
    assert contents(read_table(save(tmp_path, kind, BOOK).rename(tmp_path / "export.dat"))) == BOOK[1:]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("separator", ",;\t|")
def test_every_encoding_and_separator(tmp_path, encoding, separator):
    assert contents(read_table(save_csv(tmp_path / "a.csv", BOOK, separator, encoding))) == BOOK[1:]


def test_arabic_in_the_windows_code_page(tmp_path):
    book = [HEADER, ["1", "شركة الكويت", 5.0]]
    table = read_table(save_csv(tmp_path / "a.csv", book, encoding="cp1256"))
    assert contents(table) == book[1:]
    assert "Read as windows-1256 text with commas." in table.notes


def test_the_encoding_is_told_from_the_whole_file(tmp_path):
    table = read_text(tmp_path, b"Loan No,Customer,Balance\n" + b"1,Kamau,5\n" * 500_000 + b"2,Zo\xeb,5")
    assert table.column("customer").cell(len(table) - 1) == "Zoë"


@pytest.mark.parametrize("encoding", ["utf-8", "no such thing", "hex", "utf-16"])
def test_a_wrong_encoding_is_refused(tmp_path, encoding):
    with pytest.raises(InputError, match="setting encoding"):
        read_text(tmp_path, b"Loan No,Customer,Balance\n1,Zo\xeb,5\n", encoding=encoding)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nLoan No;Customer;Balance\n007;Kamau;1200,5\n",
        "Loan No~Customer~Balance\n007~Kamau~1200.5\n",
        "Loan No,Customer,Balance\n007\0\0\0\0,Kamau\0\0\0\0\0\0,１２００．５\n",
        "Loan No,Customer,Balance\r007,Kamau,1200.5\r",
        "Loan No,Customer,Balance,\n007,Kamau,1200.5,\n",
        "Loan No,Customer,Balance\n007,Kamau,1200.5,\n,,\n\n\x1a",
        " Loan No , Customer , Balance \n 007 , Kamau\u00a0, 1200.5 \n",
        'Loan No,Customer,Balance\n="007",Kamau,"1,200.50"',
        'Loan No,Customer,Balance\n"=""007""",Kamau,1200.5\0\0',
        "Bank, Nairobi\nBook, January\nSecret, internal\nLoan No;Customer;Balance\n007;Kamau;1200,5\n",
    ],
)
def test_the_quirks_of_exports(tmp_path, text):
    assert contents(read_text(tmp_path, text)) == [["007", "Kamau", 1200.5]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("L2,Kamau,1,200,x\nL3,Mwangi,5,x\n", "row 3: it has more cells than the header"),
        ("L2,Kamau,1,200,\nL3,Mwangi,5,x\n", "row 3: it has more cells than the header"),
        ('L2,"Kamau,5,x\nL3,"Mwangi,5,x\nL4,Otieno,5,x\n', r'row 3: a quote \("\) is opened and not closed'),
        ('L2,Kamau,5,"x\nL3,Mwangi,5,x\n', r'row 3: a quote \("\) is opened and not closed'),
        ("L2,Kamau,5,x\nL3,Mwangi,12", "row 4: the last row is shorter"),
        ("\nL2,Kamau,five,x\n", 'row 4, "Balance": "five" is not a number'),
        ('L2,"Two\nlines",5,x\nL3,Mwangi,#REF!,x\n', 'row 4, "Balance": the cell holds the error #REF!'),
    ],
)
def test_a_damaged_row_is_named_by_the_number_that_excel_shows(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        contents(read_text(tmp_path, "Loan No,Customer,Balance,Remark\nL1,Achieng,5,x\n" + rows))


def test_an_address_of_several_lines_is_one_cell(tmp_path):
    table = read_text(
        tmp_path, 'Loan No,Customer,Balance\nL1,"Box 12, Moi Avenue,\nNairobi, Kenya",5\nL2,5" pipes,6\n'
    )
    assert [row[2] for row in contents(table)] == [5, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\r\n", "is empty"),
        (b"<html><table></table></html>", "is a web page that is cut off or has no table"),
        (b"<table><tr><td>Balance<tr><td>12", "is a web page that is cut off"),
        (b"<table><tr><td>Balance<tr><td><![x-,4<tr><td>5", "is a web page"),
        (b"<table><tr><td>Balance<tr><td>4<xml><tr><td>5</table>", "is a web page"),
        (b"<?xml version='1.0'?><Workbook/>", "Open it in Excel"),
        (b"%PDF-1.7", "is not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"PK\x03\x04 and no more", "is damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "is damaged"),
    ],
)
def test_what_is_no_table_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content)


def test_a_zipped_export_is_told_from_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("loans.csv", "Balance\n5\n")
    assert read_table(tmp_path / "a.zip").column("Balance").cell(0) == "5"


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(MissingError, match="There is no file"):
        read_table(tmp_path / "a.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)
    for name in ("b.csv", "a.PARQUET", "~$a.xlsx", "notes.pdf"):
        (tmp_path / name).touch()
    assert [path.name for path in files_in(tmp_path)] == ["a.PARQUET", "b.csv"]


CUSTOMERS = st.text('ab ,;"\n\té=', min_size=1, max_size=8).map(lambda text: f"x{text}x")
LOANS = st.lists(st.tuples(CUSTOMERS, st.integers(-(10**9), 10**12)), min_size=1, max_size=25)


def book_of(loans):
    return [HEADER, *([f"{n:05}", name, cents / 100] for n, (name, cents) in enumerate(loans))]


@given(
    LOANS,
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\r\n", "\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.integers(1, 30),
)
def test_any_text_file_in_pieces_of_any_size_reads_back(
    tmp_path, loans, separator, encoding, ending, quoting, rows
):
    book = book_of(loans)
    path = save_csv(tmp_path / "a.csv", [["Title"], [], *book], separator, encoding, ending, quoting)
    pieces = list(
        read_pieces(path, HEADER, Conventions(encoding=encoding * (encoding == "cp1252")), rows=rows)
    )
    assert [row for piece in pieces for row in contents(piece)] == book[1:]
    assert np.concatenate([piece.rows for piece in pieces]).tolist() == list(range(4, 4 + len(loans)))
    assert [row.row for piece in pieces for row in piece.passed_over] == [1]


@given(LOANS, st.sampled_from(["parquet", *WORKBOOKS]))
def test_any_book_in_any_kind_of_file_reads_back(tmp_path, loans, kind):
    assert contents(read_table(save(tmp_path, kind, book_of(loans)))) == book_of(loans)[1:]


def balances_in_pieces(folder, amounts):
    path = save_csv(
        folder / "a.csv", [["Loan No", "Balance"], *([f"L{n}", a] for n, a in enumerate(amounts))], "\t"
    )
    return [value for piece in read_pieces(path, rows=5) for value in piece.numbers(piece.columns[1], AMOUNT)]


def test_a_later_piece_keeps_the_decimal_mark_of_an_earlier_one(tmp_path):
    assert balances_in_pieces(tmp_path, ["1,5"] + ["1,250"] * 60) == [1.5] + [1.25] * 60


@pytest.mark.parametrize(
    ("first", "last", "what"), [("1,250", "1,5", "decimal mark"), ("KSh 5", "USD 5", "currency")]
)
def test_a_later_piece_cannot_contradict_an_earlier_one(tmp_path, first, last, what):
    with pytest.raises(InputError, match=f"the {what} is"):
        balances_in_pieces(tmp_path, [first] * 30 + ["7"] * 30 + [last])


def test_parquet_types(tmp_path):
    columns = {
        "id": pa.array([Decimal("123456789012345678901"), None], pa.decimal128(22, 0)),
        "name": pa.array([b"Kamau ", None]),
        "grade": pa.array(["A", None]).dictionary_encode(),
        "balance": pa.array([Decimal("12.500"), Decimal("0.100")], pa.decimal128(12, 3)),
        "pd": pa.array([0.1, None], pa.float32()),
    }
    pyarrow.parquet.write_table(pa.table(columns), tmp_path / "a.parquet")
    table = read_table(tmp_path / "a.parquet")
    assert [column.texts().to_pylist()[0] for column in table.columns[:3]] == [
        "123456789012345678901",
        "Kamau",
        "A",
    ]
    assert table.numbers(table.column("balance"), AMOUNT).tolist() == [12.5, 0.1]
    assert table.numbers(table.column("pd"), FRACTION)[0] == 0.1


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx"])
def test_the_head_of_a_file_is_given_as_it_stands(tmp_path, kind):
    rows = [["from", "A"], ["Total", "x"]]
    assert read_head(save(tmp_path, kind, rows))[:2] == rows


@pytest.mark.parametrize("kind", WORKBOOKS)
class TestWorkbooks:
    def test_an_error_cell_is_never_a_blank(self, tmp_path, kind):
        rows = [
            HEADER,
            ["L1", "Kamau", CellError("#DIV/0!")],
            ["L2", "Otieno", 5],
            ["L3", "Mwangi", CellError("#N/A")],
        ]
        table = read_table(save(tmp_path, kind, rows))
        table.numbers(table.column("balance"), AMOUNT)
        assert [(problem.row, problem.code) for problem in table.problems] == [(2, "#DIV/0!"), (4, "#N/A")]

    def test_a_percent_format_under_a_percent_header_is_not_divided_twice(self, tmp_path, kind):
        rows = [["Loan No", "LGD %"], ["L1", Shown(0.45, "0%")], ["L2", 40], ["L3", Shown(0.12125, "0.0%")]]
        table = read_table(save(tmp_path, kind, rows))
        assert table.numbers(table.column("lgd"), FRACTION).tolist() == [0.45, 0.4, 0.12125]

    def test_hidden_rows_are_read_and_noted(self, tmp_path, kind):
        table = read_table(save(tmp_path, kind, BOOK, hidden=[2]))
        assert contents(table) == BOOK[1:]
        assert "Hidden or filtered rows are read like any other: 1." in table.notes

    def test_dates_in_the_1904_system(self, tmp_path, kind):
        day = dt.date(2025, 1, 31)
        rows = [["Loan No", "Date"], ["L1", day], ["L2", day if kind == "ods" else 44226]]
        table = read_table(save(tmp_path, kind, rows, system_1904=True))
        assert set(read_dates(table.column("date").distinct()[1], "", table.system_1904).values) == {day}

    def test_the_table_is_found_on_a_later_sheet(self, tmp_path, kind):
        sheets = {
            "Cover": [["Umoja Bank"], ["Branch", "Nairobi", "Year", 2025]],
            "Blank": [],
            "Data": [[], *BOOK],
        }
        table = read_table(save(tmp_path, kind, sheets=sheets), HEADER)
        assert (contents(table), table.source) == (BOOK[1:], f"book.{kind}, sheet Data")


@pytest.mark.parametrize("kind", ["xlsx", "xls", "xlsb"])
def test_a_format_that_shows_thousands_is_not_multiplied_twice(tmp_path, kind):
    rows = [
        ["Loan No", "Balance '000"],
        ["L1", Shown(1_200_500, "#,##0,")],
        ["L2", Shown(7, '#,##0.00" %,"')],
    ]
    table = read_table(save(tmp_path, kind, rows))
    assert table.numbers(table.column("balance"), AMOUNT).tolist() == [1_200_500, 7000]


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_workbooks_that_libreoffice_saved(tmp_path, kind):
    rows = [["Loan No", "LGD %"], ["L1", Shown(0.45, "0%")], ["L2", CellError("#DIV/0!")], ["L3", 40]]
    table = read_table(converted(save(tmp_path, "xlsx", rows, hidden=[3]), kind, tmp_path))
    np.testing.assert_equal(table.numbers(table.column("lgd"), FRACTION), [0.45, np.nan, 0.4])
    assert [problem.code for problem in table.problems] == ["#DIV/0!"]
    assert "Hidden or filtered rows are read like any other: 1." in table.notes


def test_libreoffice_agrees_on_what_our_xlsb_sample_holds(tmp_path):
    rows = [["Loan No", "LGD %"], ["L1", Shown(0.45, "0%")], ["L2", 40]]
    sheet = openpyxl.load_workbook(
        converted(save(tmp_path, "xlsb", rows, hidden=[2]), "xlsx", tmp_path)
    ).active
    assert (sheet["B2"].value, sheet["B2"].number_format, sheet.row_dimensions[3].hidden) == (
        0.45,
        "0%",
        True,
    )


@pytest.mark.parametrize("names", [("Nairobi", "Kisumu"), ("Loans", "Loans (2)")])
def test_loans_on_two_sheets_are_never_half_read(tmp_path, names):
    path = save(tmp_path, "xlsx", sheets=dict.fromkeys(names, BOOK))
    with pytest.raises(InputError, match="more than one sheet"):
        read_table(path, HEADER, sheet="Loans")
    assert len(read_table(path, HEADER, Conventions(sheet=names[1].upper()), "Loans")) == 3
    with pytest.raises(MissingError, match='no sheet "Other"'):
        read_table(path, HEADER, Conventions(sheet="Other"))


def test_merged_cells_and_a_hidden_copy_and_a_chart(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!C3:C4"})
        book.add_chartsheet().set_chart(chart)
        for name in ("Data", "Old"):
            sheet = book.add_worksheet(name)
            sheet.merge_range("A1:A2", "Loan No")
            sheet.merge_range("B1:C1", "Position")
            sheet.write_row("B2", HEADER[1:])
            sheet.write_column("A3", ["L1", "L2"])
            sheet.merge_range("B3:B4", "Kamau")
            sheet.write_column("C3", [5, 6])
        sheet.hide()
    assert contents(read_table(tmp_path / "a.xlsx", HEADER)) == [["L1", "Kamau", 5], ["L2", "Kamau", 6]]


def by_openpyxl(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def by_xlsxwriter(path, rows):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
def test_a_formula_that_was_never_calculated_is_not_zero(tmp_path, write):
    write(
        tmp_path / "a.xlsx",
        [HEADER, ["L1", "Kamau", 5], ["L2", "Otieno", "=C2*2"], ["Total", None, "=C2+C3"]],
    )
    with pytest.raises(InputError, match=r'^a.xlsx, row 3, "Balance": its formula has no saved value[^\n]*$'):
        contents(read_table(tmp_path / "a.xlsx"))


def test_a_password_is_named(tmp_path):
    from msoffcrypto.format.ooxml import OOXMLFile

    plain = io.BytesIO(save(tmp_path, "xlsx", BOOK).read_bytes())
    with (tmp_path / "locked.xlsx").open("wb") as file:
        OOXMLFile(plain).encrypt("secret", file)
    with pytest.raises(InputError, match=r"^locked.xlsx has a password"):
        read_table(tmp_path / "locked.xlsx")


def test_real_files():
    """The counts and first rows are those that the files' makers publish."""
    club = read_table(public_data("lendingclub_2500.csv"))
    assert (len(club), club.numbers(club.column("interest rate"), FRACTION)[0]) == (2500, 0.089)
    assert set(club.numbers(club.column("loan length"), MONTHS)) == {36, 60}
    assert len(read_table(public_data("hmeq.csv"))) == 5960
    assert len(read_table(public_data("taiwan_credit_card.csv"))) == 30_000
    german = read_table(public_data("GermanCredit.xls"), ["response"])
    assert (len(german), german.numbers(german.column("response"), AMOUNT).sum()) == (1000, 700)


def test_the_sovereign_workbook_holds_the_ratings_of_its_csv_file():
    """Excel saved it, with 36,493 formulas, and with its table on the second sheet."""
    headers = ["Country", "Agency", "Date", "Rating"]
    tables = [
        read_table(public_data(n), headers)
        for n in ("sovereign_ratings.xlsx", "sovereign_rating_history.csv")
    ]
    workbook, text = ([table.column(name).texts().to_pylist() for name in headers] for table in tables)
    assert (len(workbook[0]), workbook) == (3699, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "windows-1252"])
def test_a_web_page_named_xls(tmp_path, encoding):
    page = """<html><head><title>Export</title><style>td {color: red}</style></head><body>
    <h3>Amounts in KSh '000</h3>
    <TABLE><tr><th>Customer<th>Loan<br>No<th>Balance
    <tr><td rowspan=2>Zoë &amp; Co</td> <td><font>007</td><td align=right>1,200.<b>50</b>&nbsp;</td></tr>
    <tr><td>008</td><td><div>3.25</div></td></tr>
    <tr><td colspan="2">Total</td><td>1,203.75</td></tr></table><p>Printed on Monday</body></html>"""
    (tmp_path / "loans.xls").write_text(page, encoding)
    table = read_table(tmp_path / "loans.xls", ["Loan No", "Balance"])
    assert table.column("Loan No").texts().to_pylist() == ["007", "008"]
    assert table.column("Customer").cell(0) == "Zoë & Co"
    assert table.numbers(table.column("Balance"), AMOUNT).tolist() == [1_200_500, 3250]
    assert [(row.row, row.kind) for row in table.passed_over] == [(1, "title"), (5, "total"), (6, "note")]


def test_a_workbook_reports_progress_so_that_its_reading_can_be_stopped(tmp_path):
    heard = []
    with listening(lambda step, done: heard.append(done)):
        read_table(save(tmp_path, "xlsx", [["Loan No", "Balance"], ["A01", 100]]))
    assert any(0 < done < 1 for done in heard)
