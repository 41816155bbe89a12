"""Helpers for the reader's tests. A warning that a test does not expect is an error."""

import io

import openpyxl

import ssjax as ss

STRESS, STRENGTH = [1250.5, 980.25, 1410.0], [2310.25, 2480.5]
CLEAN = "stress,strength\n1250.5,2310.25\n980.25,2480.5\n1410,\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LOAD = [38.2, 44.1, 35.7, 41.9, 47.3, 39.8, 43.0, 36.5, 45.6, 40.7]
CAP = [58.4, 63.1, 55.2, 66.8, 60.3, 52.7, 61.9, 57.5, 64.4, 59.6]
NAMES = {"stress": "load", "strength": "capacity"}


def read(text, encoding_used="utf-8", **options):
    return ss.read_samples(io.BytesIO(text.encode(encoding_used)), **options)


def values(samples):
    return [sample.values.tolist() for sample in samples]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book)


def strengths(text, near=300, **options):
    """The strengths in a file of their own, beside a stress that is `near` them in size."""
    files = {
        "stress": io.StringIO(f"value\n{near}"),
        "strength": io.StringIO(text.replace(" | ", "\n")),
    }
    return ss.read_samples(**files, **options).strength


def table(header, *columns, sign=","):
    """A file with this header and these columns."""
    rows = (sign.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return io.BytesIO(buffer.getvalue())
