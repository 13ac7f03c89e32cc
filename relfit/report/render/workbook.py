"""Tables as one workbook."""

import io

import xlsxwriter

from relfit.errors import InputError
from relfit.estimates import strict
from relfit.report.table import Tables

_MOST_ROWS, _MOST_CHARACTERS = 1_048_575, 32_767


def workbook_bytes(tables: Tables) -> bytes:
    """A sheet for each table that has rows. Text is written as text, so none becomes a formula or a link."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            if not (rows := table.records()):
                continue
            headers = list(dict.fromkeys(header for row in rows for header in row))
            cells = [headers, *([strict(row.get(header)) for header in headers] for row in rows)]
            if len(rows) > _MOST_ROWS or any(
                isinstance(c, str) and len(c) > _MOST_CHARACTERS for row in cells for c in row
            ):
                raise InputError(f"The table {name!r} is more than a sheet can hold. Write it with ⟦csv⟧.")
            sheet = book.add_worksheet(name[:31])
            for index, row in enumerate(cells):
                for column, cell in enumerate(row):
                    if isinstance(cell, int | float):
                        sheet.write(index, column, cell)
                    elif cell is not None:
                        sheet.write_string(
                            index,
                            column,
                            str(cell).encode(errors="replace").decode(),
                            None if index else bold,
                        )
            sheet.freeze_panes(1, 0)
            for column in range(len(headers)):
                widest = max(len(row[column]) if isinstance(row[column], str) else 10 for row in cells[:200])
                sheet.set_column(column, column, min(widest, 100) + 2)
    return content.getvalue()
