import csv
import io
import re


def resaved(text, separator, decimal, grouping, quoting=csv.QUOTE_MINIMAL):
    """As a spreadsheet writes it: rows padded, numbers spelt anew."""

    def cell(value):
        if not re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value):
            return value.upper() if value in ("true", "false") else value
        return f"{float(value):,.10g}".translate({ord(","): grouping, ord("."): decimal})

    rows, out = list(csv.reader(io.StringIO(text))), io.StringIO()
    width = max(map(len, rows)) + 2
    writer = csv.writer(out, delimiter=separator, quoting=quoting)
    writer.writerows([*map(cell, row), *[""] * (width - len(row))] for row in rows)
    return out.getvalue()
