"""A laid-out book to the bytes of an xlsx file."""

import datetime as dt
import io
from dataclasses import replace
from functools import cache
from typing import Any

import xlsxwriter

from xlcredit import __version__
from xlcredit._text import LONGEST_TEXT
from xlcredit.sheets.areas import Area
from xlcredit.sheets.charts import draw
from xlcredit.sheets.fitting import ROW_POINTS, Fit, fit
from xlcredit.sheets.long_tables import with_long_tables
from xlcredit.sheets.names import check_names
from xlcredit.sheets.pages import Book, Formula, Page, Value
from xlcredit.sheets.styles import HIDDEN, VERDICTS, Style

_A4 = 9
NEWEST_CALCULATION_ENGINE = 191_029


def to_bytes(book: Book, created: dt.datetime | None = None) -> bytes:
    """With `created` fixed, the same book gives the same bytes."""
    check_names([*book.names, *book.named_formulas])
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties(
            {"title": book.title, "comments": f"xlcredit {__version__}", "created": created}
        )
        workbook.set_custom_property("xlcredit kind", book.kind)
        workbook.set_custom_property("xlcredit format", book.version)
        if book.needs_add_in:
            workbook.set_calc_mode("auto", NEWEST_CALCULATION_ENGINE)
            workbook.calc_on_load = False
        formats = cache(lambda style: workbook.add_format(style.properties))
        for page in book.pages:
            _Writer(workbook, page, formats).write()
        for name, meaning in {**book.names, **book.named_formulas}.items():
            workbook.define_name(name, f"={meaning}")
    return with_long_tables(content.getvalue(), book)


class _Writer:
    def __init__(self, workbook: Any, page: Page, formats: Any) -> None:
        self._workbook, self._page, self._formats = workbook, page, formats
        self._sheet = workbook.add_worksheet(page.name)
        self._fit: Fit = fit(page)

    def write(self) -> None:
        page, sheet = self._page, self._sheet
        for column, width in enumerate(self._fit.widths):
            look = self._formats(page.growing[column]) if column in page.growing else None
            sheet.set_column(column, column, width, look)
        for row, height in self._fit.heights.items():
            sheet.set_row(row, height)
        for (row, column), placed in page.cells.items():
            style = replace(placed.style, wrap=True) if (row, column) in self._fit.wrapped else placed.style
            if (last := self._fit.last_column(column, placed)) > column:
                sheet.merge_range(row, column, row, last, "", self._formats(style))
            self._cell(row, column, placed.content, style)
        for area, long_column in page.long:
            for row in (area.top, area.top + area.height - 1) if area.height else ():
                sheet.write_blank(row, area.left, None, self._formats(long_column.style))
        self._charts()
        self._rules()
        self._view_and_print()

    def _cell(self, row: int, column: int, content: Value | Formula, style: Style) -> None:
        sheet, look = self._sheet, self._formats(style)
        if isinstance(content, Formula):
            cached = "" if content.value is None else content.value
            if content.spills:
                sheet.write_dynamic_array_formula(row, column, row, column, content.text, look, cached)
            else:
                sheet.write_formula(row, column, content.text, look, cached)
        elif content is None or content == "":
            sheet.write_blank(row, column, None, look)
        elif isinstance(content, str):
            self._text(row, column, content, look)
        elif isinstance(content, dt.date):
            sheet.write_datetime(row, column, content, look)
        else:
            (sheet.write_boolean if isinstance(content, bool) else sheet.write_number)(
                row, column, content, look
            )

    def _text(self, row: int, column: int, text: str, look: Any) -> None:
        text = text[:LONGEST_TEXT]
        if not text.isascii():
            text = text.encode(errors="replace").decode()
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take it for markup of its own.
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
        else:
            self._sheet.write_string(row, column, text, look)

    def _charts(self) -> None:
        for area, charts in self._page.charts:
            width = self._fit.pixels // len(charts)
            for position, chart in enumerate(charts):
                drawn = draw(self._workbook, chart)
                drawn.set_size({"width": width - 6, "height": area.height * ROW_POINTS * 4 // 3 - 6})
                place = {"x_offset": position * width + 1, "y_offset": 2, "description": chart.title}
                self._sheet.insert_chart(area.top, 0, drawn, place)

    def _rules(self) -> None:
        page, sheet = self._page, self._sheet
        for area, validation in page.validations:
            sheet.data_validation(*area.corners, dict(validation))
        for area, condition, verdict in page.verdicts:
            look = self._workbook.add_format(HIDDEN if verdict == "hidden" else VERDICTS[verdict])
            sheet.conditional_format(
                *area.corners, {"type": "formula", "criteria": condition, "format": look}
            )
        for area in page.heat_maps:
            scale = {"min_color": "#FFFFFF", "mid_color": "#CFE0F3", "max_color": "#7FA8D9"}
            middle = {"mid_type": "percent", "mid_value": 10}
            sheet.conditional_format(*area.corners, {"type": "3_color_scale", **scale, **middle})

    def _view_and_print(self) -> None:
        page, sheet = self._page, self._sheet
        sheet.hide_gridlines(2)
        if any(page.frozen):
            sheet.freeze_panes(*page.frozen)
        if page.frozen[0]:
            sheet.repeat_rows(page.frozen[0] - 1)
        if page.filtered:
            sheet.autofilter(*page.filtered.corners)
        if page.hidden:
            sheet.hide()
        if page.landscape:
            sheet.set_landscape()
        whole = Area(page.name, 0, 0, max(page.row, 1), len(self._fit.widths))
        if page.print_area or not (page.growing or page.hidden):
            sheet.print_area(*(page.print_area or whole).corners)
        sheet.set_paper(_A4)
        sheet.set_margins(0.5, 0.5, 0.55, 0.7)
        sheet.fit_to_pages(page.pages_wide, int(page.one_page))
        if page.pages_wide > 1:
            sheet.repeat_columns(0)
        sheet.set_h_pagebreaks(page.breaks)
        title = page.book.title[:120].replace("&", "&&")
        sheet.set_footer(f"&L&8 {title}&C&8&A&R&8Page &P of &N")
