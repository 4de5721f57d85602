"""A CSV, TSV or xlsx file as rows of text, before any of them has a meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from pycryo.errors import InputError
from pycryo.measured.text import MAX_FILE_BYTES, decode, is_unicode, read_bytes

MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
_SAMPLE_LINES = 200
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """Rows that are not empty, each with its line number and without trailing empty cells."""

    rows: list[Row]
    sheet: str = ""
    delimiter: str = ""
    unicode: bool = True


def read_grids(path: Path) -> list[Grid]:
    """One grid for a text file, or for each record in it; one for each visible sheet of a workbook."""
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as plain xlsx or as CSV.")
    if content.startswith(b"PK\x03\x04"):
        sheets = _sheets(content, path)
        # Keithley's workbooks list the terminals' names on a sheet of their own, above no readings.
        return [each for each in sheets if each.rows and each.sheet != "Settings"] or sheets
    grid = replace(_delimited(decode(content, path), path), unicode=is_unicode(content))
    return _keysight_records(grid) or [grid]


def _keysight_records(grid: Grid) -> list[Grid]:
    """EasyEXPERT tags every row, and its rows of settings name the columns too."""
    records: list[list[Row]] = []
    for line, cells in grid.rows:
        if cells[0] == "DataName":
            records.append([])
        if records and cells[0] in ("DataName", "DataValue") and cells[1:]:
            records[-1].append((line, cells[1:]))
    return [replace(grid, rows=rows) for rows in records]


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimited(text: str, path: Path) -> Grid:
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _delimiter([line for line in lines if line.strip() and not line.startswith("#")])
    if delimiter == " ":
        # A unit in brackets belongs to the heading before it.
        lines = [re.sub(r" (?=[(\[])", "", " ".join(line.split())) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, start = [], 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\n") and reader.line_num == len(lines):
                raise csv.Error("a quotation mark is never closed")
            if cells := _trimmed(cells):
                rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path} line {start}: {error}. Check the quotation marks.") from None
    return Grid(rows, delimiter=delimiter)


def _delimiter(lines: list[str]) -> str:
    """The mark that cuts most lines into the same number of cells. Commas may be decimal, so come late."""
    sample = [re.sub(r'"[^"]*"', "x", line).replace(",\t", ",") for line in lines[-_SAMPLE_LINES:]]
    share = {}
    for mark in "\t;|,":
        counts = Counter(line.count(mark) for line in sample if mark in line)
        share[mark] = max(counts.values(), default=0)
    best = max(share, key=share.__getitem__)
    spaced_decimals = best == "," and all(re.search(r"\d +[-+]?\d+,\d", line) for line in sample[-2:])
    return " " if share[best] < len(sample) / 5 or (spaced_decimals and "," not in sample[0]) else best


def _sheets(content: bytes, path: Path) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB. Split it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            grids = []
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    continue
                sheet.reset_dimensions()  # some writers state a wrong extent
                values = sheet.iter_rows(values_only=True)
                rows = (_trimmed([_cell_text(value) for value in row]) for row in values)
                grids.append(Grid([row for row in enumerate(rows, 1) if row[1]], sheet=sheet.title))
            return grids
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise InputError(f"{path} is not a readable xlsx workbook. Save it again, or as CSV.") from error


def _cell_text(value: object) -> str:
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value!r}0"  # cannot be taken for a thousands separator
    return "" if value is None else str(value).replace("\xa0", " ")
