"""Reads an HTML report as a browser would."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """`tables` and `plots` are keyed by the heading above them: rows of cells, and the texts drawn."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.headings, self.text = set(), [], [], ""
        self.tables, self.plots, self._start = {}, {}, 0
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes
        if tag in ("h1", "h2", "h3", "summary", "td", "th", "text"):
            self._start = len(self.text)
        elif tag == "table":
            self._rows = self.tables[self.headings[-1] if self.headings else ""] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag == "svg":
            self.plots[self.headings[-1]] = []

    def handle_endtag(self, tag):
        text = self.text[self._start :].strip().replace("\N{MINUS SIGN}", "-")
        if tag in ("h1", "h2", "h3", "summary"):
            self.headings.append(text)
        elif tag in ("td", "th"):
            self._rows[-1].append(text)
        elif tag == "text":
            self.plots[self.headings[-1]].append(text)

    def handle_data(self, data):
        self.text += data

    def cell(self, table, row, column):
        header, *rows = self.tables[table]
        return next(each for each in rows if each[0] == row)[header.index(column)]


def read_page(path):
    return Page(path.read_text(encoding="utf-8"))
