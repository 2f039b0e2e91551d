import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest


class Reading(HTMLParser):
    """What a browser would find in a page: its tags, its text, and the text in its pictures."""

    def __init__(self, page):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        if self.lasttag != "style" and text.strip():
            self.texts.append(text.strip())

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]

    @property
    def pictures(self):
        files = (base64.b64decode(source.partition(",")[2]) for source in self.sources)
        roots = map(ElementTree.fromstring, files)
        return [[node.text for node in root.iterfind(".//{*}text")] for root in roots]


@pytest.fixture(scope="session")
def read():
    return Reading
