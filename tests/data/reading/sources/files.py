"""Small files of each format."""

import io
import tarfile
import zipfile

import polars as pl
import xlsxwriter

from tests.data.reading.helpers import ROWS

COLUMNS = ["source", "target", "time"]
FRAME = pl.DataFrame(ROWS, COLUMNS, orient="row")


def zipped(data, **others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {
            "log.csv": data,
            "README.txt": "About",
            "__MACOSX/._log": "x",
            **others,
        }.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(data):
    file, member = io.BytesIO(), tarfile.TarInfo("set/out.log")
    member.size = len(data)
    with tarfile.open(fileobj=file, mode="w:bz2") as archive:
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def parquet(frame):
    file = io.BytesIO()
    frame.write_parquet(file)
    return file.getvalue()


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        for title, table in sheets.items():
            sheet = book.add_worksheet(title)
            for n, row in enumerate(table):
                sheet.write_row(n, 1, row)
    return file.getvalue()


def zip_of(files, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def tar_of(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()
