"""Run by LibreOffice's Python: carries out requests, one line of JSON each, on a running office."""

import json
import sys
import time

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
    deadline = time.monotonic() + 180
    while True:
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        except NoConnectException:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Driver:
    """Holds one document. A place is a defined name, or cells such as B2 or quotes.B2:C4."""

    def __init__(self, context):
        self.create = context.ServiceManager.createInstance
        self.desktop = self.create("com.sun.star.frame.Desktop")
        self.document = None

    def open(self, url="private:factory/scalc"):
        if self.document:
            self.document.close(True)
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, properties(Hidden=True))

    def save(self, url, kind):
        self.document.storeToURL(url, properties(FilterName=kind))

    def print(self, url, area):
        """The top of each sheet, as one page of a PDF."""
        for sheet in self.document.Sheets:
            sheet.setPrintAreas((sheet.getCellRangeByName(area).RangeAddress,))
            page = self.document.StyleFamilies["PageStyles"][sheet.PageStyle]
            page.LeftMargin = page.RightMargin = page.TopMargin = page.BottomMargin = 200
            page.HeaderIsOn = page.FooterIsOn = False
            page.ScaleToPages = 1
        self.save(url, "calc_pdf_Export")

    def cells(self, place):
        if self.document.NamedRanges.hasByName(place):
            return self.document.NamedRanges.getByName(place).ReferredCells
        sheet, _, address = place.rpartition(".")
        return self.document.Sheets[sheet or 0].getCellRangeByName(address)

    def put(self, place, rows):
        """Constants, from the place's top-left cell."""
        cursor = self.cells(place).Spreadsheet.createCursorByRange(self.cells(place))
        cursor.collapseToSize(len(rows[0]), len(rows))
        cursor.setDataArray(tuple(map(tuple, rows)))

    def type(self, place, text):
        """As a user would, so that 3% gets a percent format."""
        self.cells(place).FormulaLocal = text

    def array(self, place, formula):
        self.cells(place).setArrayFormula(formula)

    def name(self, name, content):
        self.document.NamedRanges.addNewByName(name, content, self.cells("A1").CellAddress, 0)

    def read(self, place):
        """Values, with each error as the text that it shows."""
        cells = self.cells(place)
        return [
            [cells[r, c].String if value is None else value for c, value in enumerate(row)]
            for r, row in enumerate(cells.getDataArray())
        ]

    def sheets(self):
        found = {}
        for sheet in self.document.Sheets:
            cursor = sheet.createCursor()
            cursor.gotoEndOfUsedArea(False)
            found[sheet.Name] = self.read(f"{sheet.Name}.A1:{cursor.AbsoluteName.split('.')[-1]}")
        return found

    def recalculate(self):
        self.document.calculateAll()

    def count_dates_from(self, year, month, day):
        self.document.NullDate = uno.createUnoStruct("com.sun.star.util.Date", day, month, year)

    def wizard(self):
        """Each XP function's help, and its arguments' names and help."""
        listed = self.create("com.sun.star.sheet.FunctionDescriptions")
        described = [{each.Name: each.Value for each in entry} for entry in listed]
        return {
            each["Name"]: [
                each["Description"],
                [[a.Name, a.Description] for a in each["Arguments"]],
            ]
            for each in described
            if each["Name"].startswith("XP_")
        }

    def quit(self):
        if self.document:
            self.document.close(True)
        self.desktop.terminate()


driver = Driver(connect(sys.argv[1]))
for line in sys.stdin:
    action, *arguments = json.loads(line)
    try:
        reply = {"result": getattr(driver, action)(*arguments)}
    except Exception as error:
        reply = {"error": repr(error)}
    print(json.dumps(reply), flush=True)
