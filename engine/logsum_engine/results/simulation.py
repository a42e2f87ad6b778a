"""The result of a simulation of scenarios."""

import pandas as pd

from logsum_engine.results.policy import NO_SHARES, PolicyResult, one_of, printed, wide, with_intervals
from logsum_engine.results.text import decimals, figure, printable

_BASE = "base"
_LABELS = ("scenario", "segment", "group", "dimension", "level", "alternative", "outcome")


class Simulation(PolicyResult):
    _TABLES = (
        *("shares", "dimension_shares", "welfare", "moves", "sweeps"),
        *("segments", "segment_shares", "segment_dimension_shares", "segment_welfare"),
        *("outcome_means", "segment_outcome_means", "cases"),
    )

    @property
    def shares(self) -> pd.DataFrame:
        """A row a scenario, and a column an alternative."""
        return self.by()

    @property
    def changes(self) -> pd.DataFrame:
        return self.by(measure="change")

    @property
    def observed(self) -> pd.Series | None:
        """None where the data hold no choices."""
        return (
            self.by(measure="observed").iloc[0].rename("observed")
            if "observed" in self._tables.get("shares", ())
            else None
        )

    @property
    def welfare(self) -> pd.DataFrame:
        """Mean logsums and the change in consumer surplus. `note` says why a figure is missing."""
        return self._table("welfare", "This kind of outcome has no logsum.").set_index("scenario")

    @property
    def cases(self) -> pd.DataFrame:
        return self._table("cases", "Simulate with per_case=True.")

    def by(self, dimension: str | None = None, segment: str | None = None, measure: str = "share") -> pd.DataFrame:
        """A row a scenario, or a scenario and group; and a column an alternative, or a level of the dimension."""
        if dimension is not None:
            one_of(dimension, self._record["dimensions"], "dimension")
        if segment is not None:
            one_of(segment, self._segments, "segment")
        tidy = self._table(
            "segment_" * (segment is not None) + "dimension_" * (dimension is not None) + "shares", NO_SHARES
        )
        for column, wanted in (("dimension", dimension), ("segment", segment)):
            tidy = tidy if wanted is None else tidy[tidy[column] == wanted]
        one_of(measure, [column for column in tidy if column not in _LABELS], "measure")
        index = ["scenario"] if segment is None else ["scenario", "group"]
        return wide(tidy, index, "alternative" if dimension is None else "level", measure)

    def means(self, segment: str | None = None, measure: str = "mean") -> pd.DataFrame:
        """Of the outcomes under `outcomes`, over the cases where each applies. The columns are those of `predict`."""
        tidy = self._table("outcome_means", "The model has no `outcomes`.")
        if segment is not None:
            one_of(segment, self._segments, "segment")
            tidy = self._table("segment_outcome_means")
            tidy = tidy[tidy["segment"] == segment]
        one_of(measure, [column for column in tidy if column not in _LABELS], "measure")
        return wide(tidy, ["scenario"] if segment is None else ["scenario", "group"], "outcome", measure)

    def _mean_cells(self, segment: str | None) -> dict[str, pd.DataFrame]:
        """By title: the means and their changes as text, with any intervals."""
        if "outcome_means" not in self._tables:
            return {}
        known, by = self._tables["outcome_means"].columns, "" if segment is None else f" by {segment}"
        by += ", with 95% intervals" * ("mean_low" in known)
        means, changes = (
            with_intervals(lambda name: self.means(segment, name).map(figure), each, known)
            for each in ("mean", "change")
        )
        if "observed" in known:
            observed = self.means(segment, "observed").map(figure)[means.index.get_level_values(0) == _BASE]
            means = pd.concat([observed.rename(index={_BASE: "(observed)"}, level=0), means])
        changes = changes[changes.index.get_level_values(0) != _BASE]
        return {f"Means of the outcomes{by}": means} | ({f"Change in the means{by}": changes} if len(changes) else {})

    @property
    def _scenarios(self) -> list[str]:
        """Those beside the base."""
        return list(self._record["shares"])[1:]

    def moves(self, scenario: str, dimension: str | None = None) -> pd.DataFrame:
        """The share of all cases that choose the row in the base and the column in the scenario."""
        tidy, names = self._table("moves", "Simulate a scenario with `monte_carlo`."), self._record["alternatives"]
        tidy = tidy[tidy["scenario"] == one_of(scenario, list(tidy["scenario"].unique()), "moves for the scenario")]
        if dimension is not None:
            dimensions = self._record["dimensions"]
            # Alternatives run through the product of the dimensions' levels.
            levels = pd.MultiIndex.from_product(list(dimensions.values()), names=list(dimensions))
            level_of = dict(
                zip(names, levels.get_level_values(one_of(dimension, dimensions, "dimension")), strict=True)
            )
            tidy, names = tidy.assign(**{end: tidy[end].map(level_of) for end in ("from", "to")}), dimensions[dimension]
        crossed = tidy.pivot_table("share", "from", "to", aggfunc="sum")
        return crossed.reindex(index=pd.Index(names, name="from"), columns=pd.Index(names, name="to")).fillna(0.0)

    @property
    def _segments(self) -> list[str]:
        return list(self._tables["segments"]["segment"].unique()) if "segments" in self._tables else []

    def to_text(self) -> str:
        sections = [self._title("scenarios")]
        for segment in (None, *self._segments):
            for dimension in (None, *self._record["dimensions"]) if "shares" in self._tables else ():
                sections += self._share_sections(dimension, segment)
            sections += [printed(title, cells, str) for title, cells in self._mean_cells(segment).items()]
        if "welfare" in self._tables:
            sections += self._welfare_sections()
        for scenario in self._tables["moves"]["scenario"].unique() if "moves" in self._tables else ():
            title = f"Moves in {scenario}, from the row to the column (% of all cases)"
            sections.append(printed(title, self.moves(scenario), _percent))
        return "\n\n".join(sections)

    def _share_sections(self, dimension: str | None, segment: str | None) -> list[str]:
        def cells(measure: str, signed: bool = False) -> pd.DataFrame:
            form = _points if signed else _percent
            return with_intervals(lambda name: self.by(dimension, segment, name).map(form), measure, measures)

        measures = self._tables["shares"].columns
        by = "".join(f" by {each}" for each in (dimension, segment) if each is not None)
        within = ", with 95% intervals" * ("share_low" in measures)
        shares = cells("share")
        in_base = shares.index.get_level_values(0) == _BASE
        if "observed" in measures:
            shares = pd.concat([cells("observed")[in_base].rename(index={_BASE: "(observed)"}, level=0), shares])
        sections = [printed(f"Shares{by} (%{within})", shares, str)]
        if not in_base.all():
            sections.append(printed(f"Change{by} (points{within})", cells("change", signed=True)[~in_base], str))
        if "simulated" in measures and dimension is None and segment is None:
            title = f"Simulated shares, from {self._record['monte_carlo']:,} choice(s) for each case (%)"
            sections.append(printed(title, cells("simulated"), str))
        return sections

    def _welfare_sections(self) -> list[str]:
        frames = {"": self.welfare}
        for segment in self._segments:
            tidy = self._table("segment_welfare")
            frames[f" by {segment}"] = tidy[tidy["segment"] == segment].set_index(["scenario", "group"]).iloc[:, 1:]
        sections = []
        for by, frame in frames.items():
            figures = frame.drop(columns="note").dropna(axis=1, how="all")
            title = f"Logsums{' and consumer surplus' * ('surplus_change' in figures)}{by}, mean of a case"
            sections.append(printed(title, figures.rename(columns=lambda name: name.replace("_", " ")), figure))
        notes = self.welfare["note"].iloc[1:]
        for note in notes[notes != ""].unique():
            where = "" if (notes == note).all() else f" in {', '.join(notes.index[notes == note])}"
            sections.append(printable(f"No consumer surplus{where}: {note}."))
        return sections


def _percent(share: float) -> str:
    return decimals(100 * share, 2)


def _points(change: float) -> str:
    return "-" if pd.isna(change) else f"{100 * change:+z.2f}"
