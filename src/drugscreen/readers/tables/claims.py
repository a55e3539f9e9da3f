"""Giving each column of a long table its role. The first claim to a column stands."""

from collections.abc import Iterable

from drugscreen.core.errors import InputError
from drugscreen.core.roles import ColumnRoles, Role, listing_of
from drugscreen.readers.tables.long import Header


class Claims:
    """The roles that a header's columns have been given so far."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self._roles: dict[int, Role] = {}

    def claim(self, role: Role, columns: Iterable[int], most: int | None = None) -> list[int]:
        """Give the role to those of these columns that have none, and return those."""
        taken = self.free(columns)[:most]
        self._roles.update(dict.fromkeys(taken, role))
        return taken

    def claim_by_setting(self, role: Role, key: str, name: str | None) -> None:
        """Give the role to the column that the setting `key` names, if it names one."""
        if not name:
            return
        column = self.header.require(key, name)[0]
        if not self.claim(role, [column]):
            raise InputError(
                f"{self.header.table.place(self.header.number)}: `{key}` names {name!r}, which "
                f"another setting has given the role “{self._roles[column]}”. Change one of them."
            )

    def release(self, role: Role) -> None:
        """Take the role away from every column that has it."""
        self._roles = {i: given for i, given in self._roles.items() if given is not role}

    def free(self, columns: Iterable[int] | None = None) -> list[int]:
        """Return those of these columns, or of all, that have no role yet."""
        columns = range(len(self.header.names)) if columns is None else dict.fromkeys(columns)
        return [i for i in columns if i not in self._roles]

    def of(self, *roles: Role) -> list[int]:
        """Return the columns with these roles: role by role, in the order of their claims."""
        return [i for role in roles for i, given in self._roles.items() if given is role]

    def first(self, role: Role) -> int | None:
        """Return the first column that was given the role, or None."""
        return next(iter(self.of(role)), None)

    def headings(self, *roles: Role) -> list[str]:
        """Return the headings of the columns with these roles."""
        return [self.header.names[i] for i in self.of(*roles)]

    def listing(self) -> ColumnRoles:
        """Return every heading with its role, in the file's order."""
        names = self.header.names
        return listing_of(names, (self._roles.get(i, Role.UNKNOWN) for i in range(len(names))))
