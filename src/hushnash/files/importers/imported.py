"""A game made from another kind of file, and writing it as an ordinary game file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike, refuse_existing
from hushnash.files.game.game_section import GameSection
from hushnash.files.tables.table import write_table
from hushnash.files.toml_file import write_toml
from hushnash.wording import printable

Tables = dict[str, list[Sequence[object]]]  # by the key that names each: a header, and then rows


@dataclass(frozen=True)
class Imported:
    """`remarks` say what was assumed, changed and left out. `inputs` were read beside `source`."""

    source: PathLike
    section: GameSection
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    remarks: Sequence[str]
    format: int = 1
    tables: Tables = field(default_factory=dict)
    inputs: Sequence[PathLike] = ()

    def write(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write the tables and game.toml, and return the path of the latter.

        The remarks stay out of the game file, which is public: they speak of players' data.
        """
        game, players = Path(folder, "game.toml"), Path(folder, "players.csv")
        tables = {Path(folder, self.section.values[key]): rows for key, rows in self.tables.items()}
        tables[players] = [self.header, *self.rows]
        for table in tables:
            if table.exists() and any(map(table.samefile, (self.source, *self.inputs))):
                raise InputError("is the file being imported. Choose another folder.", table)
        if not overwrite:
            refuse_existing([game, *tables], "Choose another folder, or add --overwrite.")
        for table, (header, *rows) in tables.items():
            write_table(table, list(map(str, header)), rows, overwrite=overwrite)
        section = self.section.model_dump(exclude_defaults=True)
        write_toml(
            game,
            {"format": self.format, "players": players.name, "game": section},
            comment=f"Imported from {printable(Path(self.source).name)}.",
            overwrite=overwrite,
        )
        return game


def share(part: float, whole: float) -> str:
    """Such as "12%". A part that is not nothing is never called 0%."""
    return "under 1%" if 0 < part < whole / 100 else f"{part / whole:.0%}"
