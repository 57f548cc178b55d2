"""A column of text, and what its cells say short of being a number or a time."""

from dataclasses import dataclass

import polars as pl

from tardiq_service.problems import Problem
from tardiq_service.reading.refusals import bad_cells

MISSING = [
    "", "?", "??", "-", "--", "---", "–", "—", ".", "na", "n/a", "n.a.", "n/d", "k.a.", "nan",
    "-nan", "nat", "<na>", "null", "(null)", "none", "nil", "\\n", "missing", "unknown", "(blank)",
    "(empty)", "no data", "closed", "holiday", "geschlossen", "#n/a", "#nv", "#value!", "#div/0!",
    "#ref!", "#num!", "#name?", "#null!", "--:--", "--:--:--",
]  # fmt: skip
_SUMMARY = (
    r"^(#|//|```|(grand |sub ?|daily |weekly )?totals?\b|(sum|summe|suma|somme|gesamt|razem|totale"
    r"|totaal|average|avg|mean|median|max|min|maximum|minimum|mittelwert|durchschnitt|moyenne)\b)"
)


@dataclass(frozen=True)
class Cells:
    """One column of `frame`, whose `row` tells where each cell stood."""

    frame: pl.DataFrame
    key: str
    name: str

    @property
    def stored(self) -> pl.Series:
        """Text, or integers or datetimes where the table could give them directly."""
        return self.frame[self.key]

    @property
    def text(self) -> pl.Series:
        return self.stored.cast(pl.String)

    def refuse(self, where: pl.Series, code: str, fault: str, advice: str = "") -> None:
        """Raise for the cells that `where` marks, if there are any."""
        if where.any():
            raise self.problem(where, code, fault, advice)

    def problem(self, where: pl.Series, code: str, fault: str, advice: str = "") -> Problem:
        # Cells gathered from many columns carry their own column's name.
        column = pl.col("heading") if "heading" in self.frame.columns else pl.lit(self.name)
        text = pl.col(self.key).cast(pl.String)
        cells = self.frame.filter(where).select("row", column=column, text=text)
        return bad_cells(code, cells, fault, advice)


def tidy(text: pl.Series) -> pl.Series:
    """Lower case, no padding, ordinary digits and signs; null for any way of writing "missing"."""
    text = text.cast(pl.String).str.head(120)
    if (text.str.len_bytes() != text.str.len_chars()).any():
        text = text.str.normalize("NFKC").str.replace_all(r"\p{Cf}", "").str.replace("−", "-")
    text = text.str.strip_chars().str.to_lowercase()
    # Spreadsheets are made to keep a cell as text by '08:00 and by ="08:00".
    text = text.str.strip_prefix("=").str.strip_chars("'\"")
    return text.set(text.is_in(MISSING).fill_null(False), None)


def is_summary(text: pl.Series) -> pl.Series:
    """Whether a row's label makes it a total or a comment."""
    return tidy(text).str.contains(_SUMMARY).fill_null(False)
