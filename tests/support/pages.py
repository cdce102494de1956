"""Reading the files of a report as a browser and a strict JSON reader would."""

import json
from html.parser import HTMLParser


class Page(HTMLParser):
    """A page's `tags` with their attributes, and its visible `text`."""

    def __init__(self, source):
        super().__init__()
        self.tags, self._pieces = [], []
        self.feed(source)
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self._pieces.append(data)

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]

    @property
    def cells(self):
        """The id and the verdict of each judged cell."""
        tags = (found for tag, found in self.tags if tag == "td" and "id" in found)
        return [(found["id"], found["class"].split()[1]) for found in tags]


def strict_json(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def check_links(files):
    """Assert that the pages load nothing, and that every link ends inside the report."""
    pages = {name: Page(text) for name, text in files.items() if name.endswith(".html")}
    for name, page in pages.items():
        assert not {tag for tag, _ in page.tags} & {"script", "iframe", "object", "embed"}
        assert "url(" not in files[name] and "@import" not in files[name]
        assert all(source.startswith("data:image/") for source in page.values("src"))
        assert len(set(page.values("id"))) == len(page.values("id"))
        for link in set(page.values("href")) - {"data:,"}:
            target, _, anchor = link.partition("#")
            assert (target or name) in files
            assert not anchor or anchor in pages[target or name].values("id"), link
