import pytest
from support.udf_examples import Sample
from support.vba_excel import AddinExcel
from xlpricer_installer.excel.installation import Installation


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """An installation for the tests that only read it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("APPDATA", str(tmp_path_factory.mktemp("Zoë Müller")))
        installation = Installation.for_this_user()
    installation.install()
    return installation


@pytest.fixture
def excel(monkeypatch, installed):
    return AddinExcel(monkeypatch, installed)


@pytest.fixture
def sample(tmp_path):
    """Its model has the published parameters, so that nothing waits for a calibration."""
    sample = Sample(tmp_path)
    sample.settings += [["model", "conditioning-published"], *sample.unfitted]
    return sample


@pytest.fixture
def desk(excel, sample):
    """A workbook with a sheet for each table, and no formulas."""
    for name in ("settings", "names", "quotes", "trades"):
        excel.add_sheet(name, getattr(sample, name))
    excel.select("Sheet1!A1")
    return excel
