import io

import openpyxl
import pytest


@pytest.fixture
def workbook():
    """Save sheets, given as name=rows, and return the bytes of the xlsx file."""

    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
        saved = io.BytesIO()
        book.save(saved)
        return saved.getvalue()

    return save
