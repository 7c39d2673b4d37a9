"""Reading admin pages, and posting their forms as a browser would."""

from html.parser import HTMLParser

from django.core.files.uploadedfile import SimpleUploadedFile


class _Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.words, self.fields, self.inside, self.select = [], {}, [], None
        self.feed(response.content.decode())

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag in ("template", "script", "style"):
            self.inside.append(tag)
        elif tag == "form":
            self.fields = {} if "k-form" in attrs.get("class", "") else self.fields
        elif self.inside:
            return
        elif tag == "select":
            self.select = attrs.get("name")
        elif tag == "option" and (self.select not in self.fields or "selected" in attrs):
            self.fields[self.select] = [attrs.get("value", "")]
        elif tag == "input" and "name" in attrs:
            if attrs.get("type") != "checkbox":
                self.fields.setdefault(attrs["name"], []).append(attrs.get("value", ""))
            elif "checked" in attrs:
                self.fields.setdefault(attrs["name"], []).append(attrs.get("value", "on"))

    def handle_endtag(self, tag):
        if self.inside[-1:] == [tag]:
            self.inside.pop()

    def handle_data(self, data):
        if not self.inside:
            self.words += data.split()


def text_of(response):
    return " ".join(_Page(response).words)


def fields_of(response):
    """What the page's form would post if nothing were typed."""
    return _Page(response).fields


def upload(content, name="file.csv"):
    return SimpleUploadedFile(name, content if isinstance(content, bytes) else content.encode())
