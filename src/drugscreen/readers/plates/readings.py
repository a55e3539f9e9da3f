"""Which of a plate's several readings is its signal: a wavelength, say, or a time."""

from collections import Counter
from dataclasses import dataclass

from drugscreen.core.names import NumberText, loose
from drugscreen.core.notes import Code, SettingError, info
from drugscreen.readers.plates.blocks import Grid
from drugscreen.readers.plates.places import well_name
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.table import Table
from drugscreen.settings import Options


@dataclass(frozen=True)
class Reading:
    """One value for each well, from the block that starts in the row `number` of its `table`."""

    name: str
    grid: Grid
    table: Table
    number: int
    is_in_hours: bool = False  # as its name then is


def signals_of(readings: list[Reading], options: Options) -> dict[str, Grid]:
    """Return a plate's `signal`, and its `day0` if it was followed from the hour 0.

    Of a time course the last reading is used. Among any others, the settings must choose.
    """
    first, *others = readings
    is_chosen = options.reference_reading or (options.reading and first.name)
    if not is_chosen and all(other.grid == first.grid for other in others):  # as SoftMax repeats it
        return {"signal": first.grid}
    counts = Counter(loose(one.name) for one in readings)
    named = {
        one.name if one.name and counts[loose(one.name)] == 1 else f"block{k}": one
        for k, one in enumerate(readings, 1)
    }
    is_a_course = len(counts) == len(readings) and all(one.is_in_hours for one in readings)
    name = options.reading or (readings[-1].name if is_a_course else "")
    chosen, said = _chosen(named, name), f"the reading {name!r} is used"
    signals = {"signal": chosen.grid}
    if options.reference_reading:
        signals = {"signal": _less(chosen, _chosen(named, options.reference_reading), options)}
        said += f", less {options.reference_reading!r}"
    elif is_a_course:
        signals |= {"day0": first.grid} if first.name == "0" else {}
        said += ", in hours. `reading` can choose another"
    note = info(Code.LAYOUT, f"Of each well's {len(readings)} readings, {said}.")
    if note not in first.table.file.notes:
        first.table.file.notes.append(note)
    return signals


def _chosen(readings: dict[str, Reading], name: str) -> Reading:
    found = [one for key, one in readings.items() if key.casefold() == name.casefold()]
    if found:
        return found[0]
    first = next(iter(readings.values()))
    listed = ", ".join(f"{key!r} from row {one.number}" for key, one in list(readings.items())[:9])
    raise SettingError(
        f"{first.table.place()} has {len(readings)} readings of each well"
        f"{f', and none is {name!r}' if name else ''}: {listed}{' …' * (len(readings) > 9)}.",
        edit="If they are different plates, write a line such as `Plate: KW-1` above each.",
        reading="Otherwise set `reading` to the one to use, and `reference_reading` to any that "
        "is to be subtracted from it.",
    )


def _less(signal: Reading, reference: Reading, options: Options) -> Grid:
    """Return the difference of two readings, in the wells that have both."""
    wells = sorted(signal.grid.keys() & reference.grid.keys())
    numbers, names = Numbers(signal.table, options.decimal), [well_name(*well) for well in wells]
    read, subtracted = (
        numbers.read([one.grid[well] for well in wells], one.number, names)
        for one in (signal, reference)
    )
    numbers.finish()
    differences = (NumberText(f"{value:.12g}") for value in read - subtracted)
    return dict(zip(wells, differences, strict=True))
