"""What the format knows about one column, and the parts that many sheets share."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache

from pyomo_gas.io.tables.cells import quoted


@dataclass(frozen=True, eq=False)
class Column:
    """A column, or a row of `settings`, for the `field` of the same name in the data model.

    `quantity` is "text", "choice" or one that `units` knows. `units` are those to write in, the
    preferred first and SI last. `always` puts the column into a template even when it is empty.
    `synonyms` stand for the column only where its own name and its `aliases` are absent.
    A `required` column may be empty or absent in a sheet that has the column `unless`. A heading
    without a unit is in `implied_unit`. `since` is the format version that brought the column.
    A column of money has `per`: "kg", "m", "J", or "" for a sum. The cells of one that `is_list`
    may hold several numbers, and become tuples. One that `is_family` stands for any number of
    columns, each with a name after the heading.
    """

    field: str
    quantity: str = "text"
    units: tuple[str, ...] = ()
    _: KW_ONLY
    title: str = ""
    aliases: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    required: bool = False
    always: bool = False
    choices: tuple[tuple[str, object], ...] = ()
    unless: str = ""
    implied_unit: str = ""
    since: int = 1
    per: str | None = None
    is_list: bool = False
    is_family: bool = False

    @property
    def heading(self) -> str:
        """The name in the file, without a unit."""
        return self.title or self.field.replace("_", " ")

    @property
    def is_numeric(self) -> bool:
        """Whether its cells are numbers."""
        return self.quantity not in ("text", "choice")


@lru_cache(maxsize=1024)
def member(family: Column, name: str) -> Column:
    """Return the column of a family for one name. Its field is the family's, a colon, the name."""
    title = f"{family.heading} {quoted(name)}"
    return replace(family, field=f"{family.field}:{name}", title=title, is_family=False)


def choices(**words: object) -> tuple[tuple[str, object], ...]:
    """Return words and their values. The first word for each value is the one that is written."""
    return tuple((word.replace("_", " "), value) for word, value in words.items())


def names(text: str) -> tuple[str, ...]:
    """Return the names in a list with commas."""
    return tuple(filter(None, text.split(", ")))


def added(*columns: Column) -> tuple[Column, ...]:
    """Return columns that format version 1 did not have."""
    return tuple(replace(column, since=2) for column in columns)


def limit(
    field: str, quantity: str, units: tuple[str, ...], like: str = "", also: str = ""
) -> Column:
    """Return the column of a field min_… or max_…, whose subject may be called `like` too."""
    side, subject = field.replace("_", " ").split(" ", 1)
    forms = (f"{side} {{}}", f"{side}imum {{}}", f"{{}} {side}")
    spellings = [form.format(name) for name in (subject, *names(like)) for form in forms]
    return Column(field, quantity, units, synonyms=(*spellings[1:], *names(also)))


BAR, KM, MM, METRES, FLOW = ("bar", "Pa"), ("km", "m"), ("mm", "m"), ("m",), ("kg/s",)
KW, VOLUME_FLOW = ("kW", "W"), ("m3/h", "m3/s")
YES = choices(yes=True, no=False, true=True, false=False, y=True, n=False, x=True)
YES += (("1", True), ("0", False))
DRIVES = choices(gas="gas", gas_turbine="gas", turbine="gas", gas_engine="gas", engine="gas")
DRIVES += choices(electric="electric", electric_motor="electric", motor="electric")

NAME = Column("name")
BORE = Column(
    "diameter",
    "length",
    MM,
    aliases=("inner diameter",),
    synonyms=names("internal diameter, inside diameter, inner dia, bore, id, di"),
)
ELEVATION = Column(
    "elevation",
    "length",
    METRES,
    aliases=("height",),
    synonyms=names("altitude, z, elev, alt, ground level, ground elevation, geodetic height"),
)
MAX_POWER = limit(
    "max_power",
    "power",
    KW,
    "shaft power",
    "rated power, installed power, available power, power limit, power rating",
)
