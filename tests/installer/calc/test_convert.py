import openpyxl
import pytest
import xlsxwriter
from xlpricer_installer.main import main

CALC = "ORG.XLPRICER.CALC.FUNCTIONS."


@pytest.fixture
def source(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_formula("A1", '=[1]!XP_WHY(B1)&"XP_FIT("&MY.XP_FIT(1)', None, "stale")
        sheet.write_string("A2", "=XP_FIT(A1)")
        sheet.write_dynamic_array_formula("A3:C9", "=XP_FIT(A1)")
        book.define_name("fit", "=XP_FIT(Sheet1!$A$1)")
    return tmp_path / "book.xlsx"


def test_calls_are_renamed_and_text_is_left_alone(source):
    original = source.read_bytes()
    assert main(["convert", str(source)]) == 0
    copy = source.with_name("book-calc.xlsx")
    book = openpyxl.load_workbook(copy)
    assert book.active["A1"].value == f'={CALC}XPWHY(B1)&"XP_FIT("&MY.XP_FIT(1)'
    assert book.active["A2"].value == "=XP_FIT(A1)"
    assert book.active["A3"].value.text == f"={CALC}XPPAD({CALC}XPFIT(A1),7,3)"
    assert book.defined_names["fit"].value == f"{CALC}XPFIT(Sheet1!$A$1)"
    assert openpyxl.load_workbook(copy, data_only=True).active["A1"].value is None
    assert source.read_bytes() == original


def test_an_earlier_copy_is_never_replaced(source, capsys):
    copy = source.with_name("book-calc.xlsx")
    copy.write_text("my work")
    assert main(["convert", str(source)]) == 2
    assert "Move or delete it" in capsys.readouterr().err
    assert copy.read_text() == "my work"


@pytest.mark.parametrize(
    ("name", "cause"), [("a.csv", "not an .xlsx"), ("b.xlsx", "cannot be read")]
)
def test_what_is_not_a_workbook_is_refused(tmp_path, capsys, name, cause):
    (tmp_path / "a.csv").write_text("key,value")
    assert main(["convert", str(tmp_path / name)]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
