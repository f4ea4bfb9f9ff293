import io
import random
import struct
import warnings
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from cecsp.exports.cells import archive
from cecsp.exports.cells.lines import Formatted
from cecsp.exports.cells.workbook import Workbook
from cecsp.model.errors import InstanceError
from cecsp.parsing.text import is_workbook

pytestmark = pytest.mark.filterwarnings("error")

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET = "xl/worksheets/sheet1.xml"
DAMAGED = r"damaged workbook, or another kind of archive \(.*\); save it as .xlsx"
EPOCHS = pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])


def book_of(*rows, epoch=WINDOWS_EPOCH):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in rows:
        book.active.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def with_parts(parts, book=None, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(io.BytesIO(saved(book or book_of()))) as old:
        parts = {name: old.read(name) for name in old.namelist()} | parts
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as new:
        for name, content in parts.items():
            new.writestr(name, content)
    return file.getvalue()


def sheet_xml(rows, merges=()):
    merged = "".join(f'<mergeCell ref="{merge}"/>' for merge in merges)
    return (
        f'<worksheet xmlns="{MAIN}"><dimension ref="A1"/><sheetData>{rows}</sheetData>'
        f"<mergeCells>{merged}</mergeCells></worksheet>"
    )


def raw(rows, merges=(), book=None):
    return with_parts({SHEET: sheet_xml(rows, merges)}, book)


def row_of(*numbers):
    return "<row>" + "".join(f"<c><v>{number}</v></c>" for number in numbers) + "</row>"


def read(data):
    return Workbook(data).lines("Sheet", 10**6)


def read_with_notices(data):
    with warnings.catch_warnings(record=True, action="always") as said:
        return read(data), [str(warning.message) for warning in said]


def shown(value, code, epoch=WINDOWS_EPOCH):
    book = book_of([value], epoch=epoch)
    book.active["A1"].number_format = code
    [(_, [cell])] = read(saved(book))
    return cell


def test_titles_are_those_of_worksheets():
    book = book_of([1])
    book.create_sheet("Secret").sheet_state = "hidden"
    book.create_chartsheet("Chart")
    book.create_sheet("Last").append([2])
    data = saved(book)
    assert is_workbook(data) and not is_workbook(b"PK,name\n")
    workbook = Workbook(data)
    assert ([*workbook.sheets], workbook.visible) == (
        ["Sheet", "Secret", "Last"],
        ["Sheet", "Last"],
    )
    assert (workbook.lines("Secret", 5), workbook.lines("Last", 5)) == ([], [(1, [2])])


def test_cells_keep_their_types():
    lines = read(
        saved(book_of([1, 2.5, True, " a ", None, "#N/A", " "], [" "], ["# b", 0, 0, 0, 0]))
    )
    assert repr(lines) == repr([(1, [1, 2.5, True, "a", "", "#N/A"]), (3, ["# b", 0, 0, 0, 0])])


def test_rich_text_is_joined_without_its_phonetic_hints():
    rich = "<r><t>k</t></r><r><rPr><b/></rPr><t>Wh_x000D_</t></r><rPh><t>hint</t></rPh>"
    rows = f'<row><c t="s"><v>1</v></c><c t="inlineStr"><is>{rich}</is></c></row>'
    strings = f'<sst xmlns="{MAIN}"><si><t/></si><si>{rich}</si></sst>'
    data = with_parts({SHEET: sheet_xml(rows), "xl/sharedStrings.xml": strings})
    assert read(data) == [(1, ["kWh", "kWh"])]


def test_any_character_may_be_escaped_and_a_number_may_be_nan():
    cells = '<c t="str"><v>van_x0020_1_x005F_x0041_</v></c><c><v>NaN</v></c><c><v>1E2</v></c>'
    assert read(raw(f"<row>{cells}</row>")) == [(1, ["van 1_x0041_", "NaN", 100])]


def test_rows_and_cells_without_an_address_follow_the_one_before():
    rows = row_of(1, 2, 3) + '<row r="5"><c r="B5"><v>4</v></c><c><v>5</v></c></row>' + row_of(6)
    assert read(raw(rows)) == [(1, [1, 2, 3]), (5, ["", 4, 5]), (6, [6])]


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda xml: xml.encode("utf-16"),
        lambda xml: xml.replace(MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main"),
        lambda xml: xml.replace("<", "<x:").replace("<x:/", "</x:").replace("xmlns", "xmlns:x"),
    ],
)
def test_other_spellings_of_the_xml_read_the_same(rewrite):
    xml = sheet_xml(row_of(1) + row_of(2, 3), ["A1:B1"])
    lines, _ = read_with_notices(with_parts({SHEET: rewrite(xml)}))
    assert lines == [(1, [1, 1]), (2, [2, 3])]


def test_iso_dates():
    book = book_of([datetime(2024, 3, 1, 8, 30), date(2024, 3, 1), time(8, 30)])
    book.iso_dates = True
    assert read(saved(book)) == [
        (1, [datetime(2024, 3, 1, 8, 30), datetime(2024, 3, 1), time(8, 30)])
    ]
    zoned = "2024-03-01T08:30:00+02:00"
    assert read(raw(f'<row><c t="d"><v>{zoned}</v></c></row>')) == [(1, [zoned])]


@EPOCHS
def test_dates_are_rounded_as_openpyxl_rounds(epoch):
    rng = random.Random(1)
    rows = [[datetime(1990, 1, 1) + timedelta(rng.uniform(0, 20_000))] for _ in range(200)]
    data = saved(book_of(*rows, epoch=epoch))
    expected = openpyxl.load_workbook(io.BytesIO(data)).active.values
    assert [tuple(cells) for _, cells in read(data)] == list(expected)


@EPOCHS
@pytest.mark.parametrize(
    ("value", "code", "cell"),
    [
        (0, "h:mm", time(0)),
        (0.75, r"[$-F400]h:mm:ss\ AM/PM", time(18)),
        (1 - 1e-12, "h:mm", timedelta(hours=24)),
        (25 / 24, 'HH:MM "today"', timedelta(hours=25)),
        (70.5, "mm:ss.0", timedelta(days=70.5)),
        (-0.25, "h:mm", timedelta(hours=-6)),
        (0.25, '[=0]"";h:mm', time(6)),
        (0.25, "[h]:mm", timedelta(hours=6)),
        (25 / 24, "[mm]", timedelta(hours=25)),
        (datetime(2024, 3, 1, 8), "h:mm", datetime(2024, 3, 1, 8)),
        (datetime(2024, 3, 1, 8), "yyyy-mm-dd hh:mm:00", datetime(2024, 3, 1, 8)),
        (datetime(2024, 3, 1), "mmm", datetime(2024, 3, 1)),
        (1e12, "yyyy-mm-dd", "#VALUE!"),
    ],
)
def test_times_read_the_same_in_both_date_systems(epoch, value, code, cell):
    assert shown(value, code, epoch) == cell


def test_a_date_in_january_1900_is_a_late_clock_time():
    assert shown(datetime(1900, 1, 1, 1), "yyyy-mm-dd h:mm") == timedelta(hours=25)


@pytest.mark.parametrize(
    ("value", "code", "cell"),
    [
        (5, '0.0 "kWh"', Formatted(5, "kWh")),
        (5, r"0.0\ \k\W\h", Formatted(5, "kWh")),
        (5, "0.0 kWh", Formatted(5, "kWh")),
        (5, 'General" kW"', Formatted(5, "kW")),
        (-5, "[$€-407] 0.00;[Red]-[$€-407] 0.00", Formatted(-5, "€")),
        (5, '"$"0.00"/kWh"', Formatted(5, "$/kWh")),
        (5, r'_("£"* #,##0_);_("£"* \(#,##0\);_("£"* "-"_);_(@_)', Formatted(5, "£")),
        (0.4, "0%", Formatted(40.0, "%")),
        (0.07, "0.00%", Formatted(7.0, "%")),
        (40, '0"%"', Formatted(40, "%")),
        (1500, '0.0,"MW"', Formatted(1.5, "MW")),
        (1500, '[>=1000]0.0,"MW";0"kW"', Formatted(1500, "kW")),
    ],
)
def test_a_format_adds_its_unit(value, code, cell):
    assert repr(shown(value, code)) == repr(cell)


@pytest.mark.parametrize(
    "code",
    [
        *("General", "@", "0.00E+00", "# ?/?", "#,##0,", "+0;-0", r"000\-000", ";;;"),
        *("[Red]0.0", "[$-409]0.0", '0;-0;"none"', r"#,##0.00\ _€", '"yes";"yes";"no"'),
    ],
)
def test_other_formats_leave_a_number_alone(code):
    assert repr(shown(5, code)) == "5"


def test_merged_cells_share_their_value():
    book = book_of(["when", None, "kW"], [date(2024, 3, 1), 1, 7], [None, 2], [None, 3, 8])
    for merge in ("A1:B1", "A2:A4", "C2:C3", "C4:C9"):
        book.active.merge_cells(merge)
    lines, [said] = read_with_notices(saved(book))
    day = datetime(2024, 3, 1)
    assert lines == [
        (1, ["when", "when", "kW"]),
        (2, [day, 1, 7]),
        (3, [day, 2, 7]),
        (4, [day, 3, 8]),
    ]
    assert "A2:A4" in said and "C2:C3" in said and "A1" not in said and "C4" not in said
    assert Workbook(saved(book)).lines("Sheet", 3, quietly=True) == lines[:3]


@pytest.mark.parametrize("merge", ["B1:XFD1048576", "B:XFD"])
def test_a_huge_merge_makes_no_rows_or_columns(merge):
    lines, _ = read_with_notices(raw(row_of(1, 2) + row_of(3), [merge]))
    assert lines == [(1, [1, 2]), (2, [3, 2])]


def test_a_value_under_a_merge_is_not_dropped_in_silence():
    cells = '<c t="str"><v>a</v></c><c><v>2</v></c>'
    lines, [said] = read_with_notices(raw(f"<row>{cells}</row>", ["A1:B1"]))
    assert lines == [(1, ["a", "a"])]
    assert "merged cells A1:B1" in said


def test_formulas_without_a_value_become_their_text():
    cells = (
        '<c><f>2*2</f><v/></c><c><f t="shared" si="0" ref="B1:C1">A1</f></c>'
        '<c t="str"><f t="shared" si="0"/></c><c><f>1+1</f><v>2</v></c>'
        '<c t="str"><f>""</f><v></v></c>'
    )
    lines, [said] = read_with_notices(raw(f"<row>{cells}</row>"))
    assert lines == [(1, ["=2*2", "=A1", "=", 2])]
    assert "in A1, B1, C1; open and save the workbook in a spreadsheet" in said


def test_a_stored_zero_is_doubted_only_if_the_workbook_asks_to_be_calculated():
    zero, two = "<c><f>B9</f><v>0</v></c>", "<c><f>1+1</f><v>2</v></c>"
    book = book_of()
    book.calculation.fullCalcOnLoad = True
    lines, [said] = read_with_notices(raw(f"<row>{zero}<c><v>0</v></c></row>", book=book))
    assert lines == [(1, ["=B9", 0])] and "in A1;" in said
    lines, [said] = read_with_notices(raw(f"<row>{zero}{two}</row>", book=book))
    assert lines == [(1, [0, 2])] and "a 0 that may stand for none, in A1;" in said
    book.calculation.fullCalcOnLoad = False
    assert read(raw(f"<row>{zero}</row>", book=book)) == [(1, [0])]


def test_hidden_rows_that_hold_something_are_named():
    book = book_of(*[[1, 2, 3]] * 30)
    for number in (2, 3, 4, *range(6, 60, 2)):
        book.active.row_dimensions[number].hidden = True
    lines, said = read_with_notices(saved(book))
    assert [cells for _, cells in lines] == [[1, 2, 3]] * 30
    assert said == ["read hidden rows like the others: 2, 3, 4, 6, 8, 10, 12, 14 and 8 more"]
    assert Workbook(saved(book)).lines("Sheet", 4, quietly=True) == lines[:4]


def test_a_merge_fills_no_gap_and_nothing_from_an_empty_cell():
    rows = '<row><c t="str"><v>a</v></c></row><row><c r="D2"><v>1</v></c></row>'
    assert read(raw(rows, ["A1:E1", "A2:D2"])) == [(1, ["a", "", "a"]), (2, ["", "", 1])]


def test_far_cells_leave_a_gap_of_one_column():
    rows = (
        '<row><c r="C1"><v>1</v></c><c r="XFD1"><v>2</v></c></row>'
        '<row r="1048576"><c r="D1048576"><v>3</v></c><c r="ZZ1048576" s="0"/></row>'
    )
    assert read(raw(rows)) == [(1, [1, "", "", 2]), (1048576, ["", 3])]


def test_a_huge_grid_is_refused():
    columns = map(get_column_letter, range(1, 16_000, 2))
    rows = "".join(f'<row><c r="{column}"><v>1</v></c></row>' for column in columns)
    with pytest.raises(InstanceError, match="limit"):
        read(raw(rows))


def test_the_parts_share_one_limit_whatever_size_they_state(monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 100_000)
    sheet = sheet_xml(row_of(1) + " " * 60_000)
    workbook = Workbook(with_parts({SHEET: sheet}))
    assert workbook.lines("Sheet", 1) == workbook.lines("Sheet", 1) == [(1, [1])]  # counted once
    with pytest.raises(InstanceError, match="limit"):
        read(with_parts({SHEET: sheet, "xl/sharedStrings.xml": f"<sst>{' ' * 60_000}</sst>"}))
    sheet = sheet_xml(" " * 200_000)
    honest = with_parts({SHEET: sheet})
    lying = honest.replace(struct.pack("<I", len(sheet)), struct.pack("<I", 100))
    assert lying != honest
    for data in (honest, lying):
        with pytest.raises(InstanceError, match="unpacks to more than the limit"):
            read(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(encoding):
    xml = '<!DOCTYPE worksheet [<!ENTITY a "1">]>' + sheet_xml(row_of("&a;"))
    with pytest.raises(InstanceError, match="document type"):
        read(with_parts({SHEET: xml.encode(encoding)}))


@pytest.mark.parametrize(
    "make",
    [
        lambda: raw(row_of(1))[:-40],
        lambda: raw("<row>"),
        lambda: raw(row_of("one")),
        lambda: raw('<row r="2"/><row r="1"/>'),
        lambda: raw('<row><c t="s"><v>-1</v></c></row>'),
        lambda: raw(row_of(1, 2), ["B1:A1"]),
        lambda: with_parts({SHEET: sheet_xml(row_of(1))[:-50]}),
        lambda: with_parts({SHEET: "<worksheet><sheetData/></worksheet>"}),
        lambda: raw(row_of(1)).replace(b"sheet1.xml", b"sheet2.xml"),
        lambda: with_parts({"xl/workbook.xml": "<document/>"}),
        lambda: with_parts({}, method=zipfile.ZIP_BZIP2),
    ],
)
def test_damage_is_reported(make):
    with pytest.raises(InstanceError, match=DAMAGED):
        read(make())


def test_a_changed_byte_gives_the_same_cells_or_a_refusal():
    data = saved(book_of(["a", 1.5, datetime(2024, 3, 1)]))
    expected = read(data)
    rng = random.Random(1)
    for _ in range(500):
        changed = bytearray(data)
        changed[rng.randrange(len(data))] = rng.randrange(256)
        try:
            assert read(bytes(changed)) == expected
        except InstanceError as error:
            assert "damaged" in str(error)
