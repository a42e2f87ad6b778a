"""One small simulated survey, saved in the many ways that people save surveys."""

import csv
import datetime
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import xlwt

MODES = ["car", "vélo", "park and ride"]


def survey(rows=120):
    random = np.random.default_rng(7)
    minutes = random.integers(0, 1440, rows)
    frame = pd.DataFrame(
        {
            "person": [f"P{row // 3:03}" for row in range(rows)],
            "cost_car": random.uniform(0, 12, rows).round(2),
            "distance": random.uniform(1, 9, rows).round(3),  # every value looks like 1.234
            "income": random.integers(500, 90_000, rows),
            "female": random.integers(0, 2, rows),
            "has_bike": (random.random(rows) < 0.8).astype(int),
            "depart": [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes],
        }
    )
    frame["bike_time"] = (frame.distance * 4.5).round(1).where(frame.has_bike == 1)
    utilities = np.column_stack([-0.2 * frame.cost_car, (1 - 0.08 * frame.bike_time).fillna(-99), np.full(rows, -1)])
    frame["mode"] = np.array(MODES)[(utilities + random.gumbel(size=(rows, 3))).argmax(axis=1)]
    return frame


def as_text(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def _spelled(frame, **spellings):
    return frame.assign(**{name: frame[name].map(spell, na_action="ignore") for name, spell in spellings.items()})


def _twelve_hour(time):
    return datetime.time.fromisoformat(time).strftime("%I:%M ").lstrip("0") + ("AM" if time < "12" else "PM")


def _with_line(text, position, line):
    lines = text.split("\n")
    return "\n".join([*lines[:position], line, *lines[position:]])


def _quoted_for_spaces(frame):
    return as_text(frame, sep=" ", na_rep="NA")


def _european(frame):
    return as_text(_spelled(frame, income=lambda value: f"{value:,}".replace(",", ".")), sep=";", decimal=",")


def _anything(frame):
    junk = ["1,2", 'said "no"', "two\nlines, here", "=1+1", "#DIV/0!", "5'11\"", "", "1.234", "\0", "a;b\tc"]
    extras = pd.DataFrame({"notes": np.resize(junk, len(frame)), "": 1, "list": "1,2", "twice": 1, "twice ": 2})
    return as_text(pd.concat([frame, extras], axis=1))


TEXTS = {
    "plain": as_text,
    "tabs": lambda frame: as_text(frame, sep="\t"),
    "pipes": lambda frame: as_text(frame, sep="|"),
    "spaces": _quoted_for_spaces,
    "tabs and spaces": lambda frame: as_text(frame, sep="\t", na_rep=".", quoting=csv.QUOTE_NONNUMERIC).replace(
        "\t", "  \t"
    ),
    "semicolons": lambda frame: as_text(frame, sep=";"),
    "decimal commas": lambda frame: as_text(frame, sep=";", decimal=","),
    "quoted decimal commas": lambda frame: as_text(frame, decimal=","),
    "thousands points": _european,
    "thousands commas": lambda frame: as_text(_spelled(frame, income="{:,}".format)),
    "thousands spaces": lambda frame: as_text(_spelled(frame, income=lambda it: f"{it:,}".replace(",", "\u202f"))),
    "crlf": lambda frame: as_text(frame).replace("\n", "\r\n"),
    "cr": lambda frame: as_text(frame).replace("\n", "\r"),
    "no last line end": lambda frame: as_text(frame).rstrip(),
    "blank rows": lambda frame: "\n" + _with_line(_with_line(as_text(frame), 5, "  "), 9, ",,,,,,,,") + "\n,,\n\x1a",
    "title": lambda frame: "Travel survey, wave 2\n\n" + as_text(frame),
    "padded title": lambda frame: "Survey;;;;;;;;\nRows;120;;;;;;;\n;;;;;;;;\n" + _european(frame),
    "group headings": lambda frame: "who,trip,trip,who,who,who,trip,trip,trip\n" + as_text(frame),
    "sep line": lambda frame: "sep=;\n" + as_text(frame, sep=";"),
    "all quoted": lambda frame: as_text(frame, quoting=csv.QUOTE_ALL),
    "spaces around fields": lambda frame: as_text(frame).replace(",", " , "),
    "spaces before quotes": lambda frame: as_text(frame, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "delimiter after rows": lambda frame: as_text(frame).replace("\n", ",\n").replace(",\n", "\n", 1),
    "delimiter after header": lambda frame: as_text(frame).replace("\n", ",\n", 1),
    "row names": lambda frame: (
        frame.rename(index=str).to_csv(quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").removeprefix('"",')
    ),
    "letter case": lambda frame: as_text(_spelled(frame, mode=lambda it: f" {it.title()}").rename(columns=str.upper)),
    "truth values": lambda frame: as_text(
        _spelled(frame, female={0: "FALSE", 1: "TRUE"}, has_bike={0: "no", 1: "Yes"})
    ),
    "NA": lambda frame: as_text(frame, na_rep="NA"),
    "dot": lambda frame: as_text(frame, na_rep="."),
    "codes as floats": lambda frame: as_text(frame.astype({"female": float, "has_bike": float})),
    "twelve hours": lambda frame: as_text(_spelled(frame, depart=_twelve_hour)),
    "timestamps": lambda frame: as_text(_spelled(frame, depart="2024-03-05T{}:00+01:00".format)),
    "anything unused": _anything,
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def _sheet_rows(frame):
    cells = _spelled(frame, depart=datetime.time.fromisoformat, female=bool).astype(object)
    return [["Travel survey"], [], list(frame.columns), *cells.where(cells.notna(), None).to_numpy().tolist()]


def save_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def save_xls(frame, path):
    book = xlwt.Workbook()
    sheet, clock = book.add_sheet("trips"), xlwt.easyxf(num_format_str="hh:mm")
    for row, cells in enumerate(_sheet_rows(frame)):
        for column, value in enumerate(cells):
            sheet.write(row, column, value, *[clock] * isinstance(value, datetime.time))
    book.save(str(path))


def _save_labelled(write):
    def save(frame, path):
        coded = _spelled(frame, mode=lambda mode: MODES.index(mode) + 1)
        labels = {"mode": dict(enumerate(MODES, 1)), "female": {0: "man", 1: "woman"}}
        write(coded, str(path), variable_value_labels=labels)

    return save


def pandas_types(frame):
    typed = frame.astype({"mode": "category", "female": bool, "has_bike": "boolean", "bike_time": "Float64"})
    typed = typed.astype({"income": "Int32", "cost_car": "double[pyarrow]", "distance": object})
    typed["depart"] = pd.to_datetime("2024-03-05 " + frame.depart).dt.tz_localize("Asia/Tokyo")
    return typed.set_index("person")


def _save_folder(frame, path):
    path.mkdir()
    (path / "_SUCCESS").touch()
    for part, start in enumerate(range(0, len(frame), 10)):
        frame[start : start + 10].to_parquet(path / f"part.{part}.parquet")


def _save_text(write, encoding="utf-8"):
    return lambda frame, path: path.write_bytes(write(frame).encode(encoding))


# Each saves the survey to a path, which has no extension.
FORMS = {
    **{name: _save_text(write) for name, write in TEXTS.items()},
    **{encoding: _save_text(as_text, encoding) for encoding in ENCODINGS},
    "gzip": lambda frame, path: path.write_bytes(gzip.compress(_european(frame).encode("utf-16"))),
    "gzipped parquet": lambda frame, path: path.write_bytes(gzip.compress(frame.to_parquet())),
    "parquet": lambda frame, path: pandas_types(frame).to_parquet(path),
    "parquet folder": _save_folder,
    "xlsx": lambda frame, path: save_xlsx(path, notes=[["Collected in March"]], trips=_sheet_rows(frame)),
    "xls": save_xls,
    "stata": _save_labelled(pyreadstat.write_dta),
    "spss": _save_labelled(pyreadstat.write_sav),
}
