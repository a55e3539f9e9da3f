"""A fault in a file, and the remedies that its error offers."""

import ast
import inspect
import io
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import openpyxl

import drugscreen
from drugscreen.core.notes import InputError
from drugscreen.doses.response import read_response
from drugscreen.settings import Options

SOURCE = Path(drugscreen.__file__).parent
VALUES = [0.25, 0.5, 0.75, 1.5]  # what a mended file holds, unless its remedy says otherwise


class Folder(dict):
    """Files by name."""


def workbook(**sheets):
    """From each sheet's text, whose cells are parted by commas."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(content)
    return content.getvalue()


def archive(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for name, own in members.items():
            packed.writestr(name, own)
    return content.getvalue()


def write(path, content):
    """Text, bytes, a Folder, a function that writes to the path, or None for no file."""
    if isinstance(content, Folder):
        path.mkdir()
        for name, own in content.items():
            write(path / name, own)
    elif callable(content):
        content(path)
    elif content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def values_by(reader):
    def read(path, settings):
        values = reader(path, Options.from_settings(settings)).values
        return np.sort(values[~np.isnan(values)]).tolist()

    return read


@dataclass(frozen=True)
class Remedy:
    content: object  # None leaves the file as it is
    settings: dict
    gives: object


def edit(content, gives=VALUES, **settings):
    return Remedy(content, settings, gives)


def setting(gives=VALUES, **settings):
    return Remedy(None, settings, gives)


@dataclass(frozen=True)
class Fault:
    says: str
    content: object
    remedies: list[Remedy]
    read: object = values_by(read_response)
    settings: dict = field(default_factory=dict)

    def error(self, path):
        write(path, self.content)
        try:
            found = self.read(path, self.settings)
        except InputError as error:
            return error
        raise AssertionError(f"{self.says!r} was read, as {found}")

    def mended(self, path, remedy):
        write(path, self.content if remedy.content is None else remedy.content)
        return self.read(path, self.settings | remedy.settings)


def places_of_errors(*packages):
    """The file and line of each call that makes an error."""
    return {
        (path, node.lineno)
        for package in packages
        for path in (SOURCE / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("InputError", "SettingError", "TooLargeError")
    }


def record_places(monkeypatch):
    """From now on, where each error is made."""
    places = set()

    def initialise(self, *arguments):
        frame = inspect.currentframe().f_back
        while frame.f_code.co_name == "__init__":
            frame = frame.f_back
        places.add((Path(frame.f_code.co_filename), frame.f_lineno))
        ValueError.__init__(self, *arguments)

    monkeypatch.setattr(InputError, "__init__", initialise)
    return places
