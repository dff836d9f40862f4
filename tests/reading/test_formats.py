"""Archives, text with no separator, Excel 2003 XML, stray bytes and Arabic spellings."""

import gzip
import tempfile
import zipfile

import pytest

from tests.reading.exports import HEADER, LOANS, TOTALS, load, load_rows
from tests.reading.forms import save, save_csv
from xlcredit import _limits
from xlcredit.errors import InputError, RangeError
from xlcredit.tables.files import read_pieces, read_table

CSV = "\n".join(",".join(map(str, row)) for row in (HEADER, *LOANS))
NAMES = ["AMINA HASSAN", "J K OTIENO", "", "MAUA TRADERS 2000 LTD", "LI"]


@pytest.fixture(autouse=True)
def nothing_left_behind(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temp")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.iterdir())


def written(folder, content, name="loans.txt"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def zipped(folder, files):
    with zipfile.ZipFile(folder / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return folder / "export.zip"


def test_archives_are_read(tmp_path):
    lines = CSV.splitlines()
    halves = {"north/loans.csv": "\n".join(lines[:3]), "../south/loans.csv": "\n".join(lines[:1] + lines[3:])}
    assert load(written(tmp_path, gzip.compress(CSV.encode("utf-16")), "a.csv.gz")).totals == TOTALS
    assert (
        load(zipped(tmp_path, {"a.xlsx": save(tmp_path, "xlsx", [HEADER, *LOANS]).read_bytes()})).totals
        == TOTALS
    )
    assert load(zipped(tmp_path, {**halves, "README.txt": "Hello", "__MACOSX/._a.csv": "x"})).totals == TOTALS
    with pytest.raises(InputError, match="holds several files"):
        read_table(tmp_path / "export.zip")


def test_an_archive_keeps_the_limit_on_its_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "UNPACKED_BYTES", 1_000)
    for path in (
        zipped(tmp_path, {"a.csv": "0" * 600, "b.csv": "0" * 600}),
        written(tmp_path, gzip.compress(b"0" * 1_001)),
    ):
        with pytest.raises(RangeError, match="bytes unpacked"):
            load(path)


def test_an_archive_that_cannot_be_used_is_refused(tmp_path):
    with pytest.raises(InputError, match="damaged or unfinished"):
        load(written(tmp_path, gzip.compress(CSV.encode())[:-9]))
    with pytest.raises(InputError, match="damaged or unfinished"):
        load(written(tmp_path, zipped(tmp_path, {"a.csv": CSV}).read_bytes()[:-30], "cut.zip"))
    with pytest.raises(InputError, match="another archive"):
        load(zipped(tmp_path, {"a.gz": gzip.compress(CSV.encode())}))
    with pytest.raises(InputError, match="has no CSV"):
        load(zipped(tmp_path, {"a.pdf": "x", "b.doc": "y"}))


def test_the_settings_of_a_packed_workbook_are_not_dropped_in_silence(tmp_path):
    book = save(tmp_path, "xlsx", sheets={"Loans": [HEADER, *LOANS], "Settings": [["regime", "kuwait"]]})
    assert "sheet Settings is not used" in load(zipped(tmp_path, {"a.xlsx": book.read_bytes()})).warnings


def listing(ruler, pages=1):
    lines = []
    for page in range(pages):
        lines += [f"\fEXAMPLE BANK LTD    LOANS AS AT 31 DEC 2025      PAGE {page + 1}", ""]
        lines += [f"{'LOAN NO':<9}{'NAME':<23}{'BALANCE':>14}  {'DAYS IN ARREARS':>15}", ruler]
        lines += [
            f"{loan:<9}{name:<23}{owed:>14,.2f}  {days:>15}"
            for (loan, owed, days), name in list(zip(LOANS, NAMES, strict=True))[page::pages]
        ]
    return "\r\n".join(
        [*lines, "", f"{'TOTAL FOR ALL BRANCHES':<32}{1_710_000:>14,.2f}", "*** END OF REPORT ***"]
    )


@pytest.mark.parametrize("pages", [1, 2])
@pytest.mark.parametrize("ruler", ["", "-" * 63, f"{'-' * 8} {'-' * 22} {'-' * 14}  {'-' * 15}"])
def test_a_printed_listing_is_read(tmp_path, ruler, pages):
    found = load(written(tmp_path, listing(ruler, pages)))
    assert (found.totals, found.warnings) == (TOTALS, "")


def test_a_value_that_overflows_its_column_is_never_cut(tmp_path):
    lines = ["LOAN NO NAME       BALANCE DPD", "------- -------- --------- ---"]
    lines += [f"L{n:<6} {'ABC':<8} {100 + n:>9} {0:>3}" for n in range(5)]
    with pytest.raises(InputError, match="row 8"):
        load(written(tmp_path, "\n".join([*lines, "L9      ABCDEFGH1234567890   0"])))


def test_values_with_spaces_between_them(tmp_path):
    table = read_table(written(tmp_path, 'age  name bad\n35 "A B" 0\n 28   C 1\n'))
    assert [[column.cell(row) for column in table.columns] for row in (0, 1)] == [
        ["35", "A B", "0"],
        ["28", "C", "1"],
    ]
    with pytest.raises(InputError, match=r"row 4: it has more or fewer values"):
        load(written(tmp_path, "id balance dpd\nA 5 0\nB 6 0\nC 7\nD 8 0\n"))
    assert read_table(written(tmp_path, "Monthly income\n1200\n3400\n")).names == ["Monthly income"]


def test_a_long_listing_is_read_in_pieces(tmp_path):
    lines = ["ID        BALANCE   DPD", *(f"L{n:<6}{n:>10,}{n % 7:>6}" for n in range(5_000))]
    pieces = list(read_pieces(written(tmp_path, "\n".join(lines)), ["id", "balance"], rows=1_000))
    assert len(pieces) > 2
    assert [piece.columns[1].cell(row) for piece in pieces for row in range(len(piece))] == [
        f"{n:,}" for n in range(5_000)
    ]


def xml_workbook(sheets, styles=""):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        return value if str(value).startswith("<") else f'<Cell><Data ss:Type="{kind}">{value}</Data></Cell>'

    tabs = "".join(
        f'<Worksheet ss:Name="{name}"><Table>{"".join("<Row>" + "".join(map(cell, row)) + "</Row>" for row in rows)}'
        "</Table></Worksheet>"
        for name, rows in sheets.items()
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'\n<?xml version="1.0"?><Workbook xmlns="{space}" '
        f'xmlns:ss="{space}"><Styles>{styles}</Styles>{tabs}</Workbook>'
    )


def test_an_excel_2003_workbook_is_read_with_its_settings_and_formats(tmp_path):
    percent = '<Cell ss:Index="5" ss:StyleID="p"><Data ss:Type="Number">0.45</Data></Cell>'
    sheets = {
        "Loans": [[*HEADER, "Name", "LGD %"], *([*loan, percent] for loan in LOANS)],
        "Settings": [["bank", "Ours"]],
    }
    path = written(
        tmp_path,
        xml_workbook(sheets, '<Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style>'),
        "a.xls",
    )
    found = load(path)
    assert (found.totals, found.book.loans.lgd.tolist()) == (TOTALS, [0.45] * 5)


def test_a_bad_excel_2003_workbook_is_refused(tmp_path):
    error = '<Cell><Data ss:Type="Error">#REF!</Data></Cell>'
    with pytest.raises(InputError, match=r"row 2.*#REF!"):
        load(written(tmp_path, xml_workbook({"A": [HEADER, ["L1", error, 0]]})))
    with pytest.raises(InputError, match="damaged or cut off"):
        load(written(tmp_path, xml_workbook({"A": [HEADER, *LOANS]})[:-60]))
    with pytest.raises(RangeError, match="cells in"):
        load(written(tmp_path, xml_workbook({"A": [['<Cell ss:Index="999999999"><Data>1</Data></Cell>']]})))


@pytest.mark.parametrize("encoding", ["", "UTF-8"])
@pytest.mark.parametrize("name", ["José", "محمد"])
def test_a_stray_byte_is_named_and_spoils_no_other_row(tmp_path, name, encoding):
    path = save_csv(tmp_path / "a.csv", [[*HEADER, "Product"], *([*loan, name] for loan in LOANS)])
    path.write_bytes(path.read_bytes().replace(f"95,{name}".encode(), f"95,{name}".encode()[:-1]))
    found = load(path, encoding=encoding)
    assert (found.totals, found.book.loans.segment.labels[0]) == (TOTALS, name)
    assert "A byte in row 4" in found.warnings


@pytest.mark.parametrize(
    "header", [["رقم القرض", "الرصيد", "ايام التاخير"], ["رقـــم القرض", "الرَّصِيد", "أیام التأخیر"]]
)
def test_arabic_headers_are_read_however_they_are_typed(tmp_path, header):
    assert load_rows(tmp_path, [header, *LOANS]).totals == TOTALS
