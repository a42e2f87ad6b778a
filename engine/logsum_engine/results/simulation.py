"""The result of a simulation of scenarios."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.results import matrices
from logsum_engine.results.largest import MOST_LISTED, Largest, largest
from logsum_engine.results.policy import NO_SHARES, PolicyResult, one_of, printed, wide, with_intervals
from logsum_engine.results.text import decimals, figure, printable

Form = Callable[[float], str]
_BASE = "base"
_MANY_TRIPS = 100_000  # of which tenths say nothing
_LABELS = ("scenario", "segment", "group", "dimension", "level", "alternative", "outcome")


class Simulation(PolicyResult):
    _TABLES = (
        *("shares", "dimension_shares", "welfare", "moves", "sweeps"),
        *("segments", "segment_shares", "segment_dimension_shares", "segment_welfare"),
        *("outcome_means", "segment_outcome_means", "trip_lengths", "trip_length_shares", "cases"),
    )

    def __init__(self, output: UnitOutput) -> None:
        super().__init__(output)
        # Millions of cells belong in an OMX file, and not in JSON or a sheet.
        self._matrix_tables = {name: each for name, each in self._tables.items() if name in matrices.TABLES}
        self._tables = {name: each for name, each in self._tables.items() if name not in matrices.TABLES}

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
            one_of(dimension, self._dimensions, "dimension")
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

    def matrix(self, scenario: str = _BASE, **levels: str) -> pd.DataFrame:
        """The trips from each origin, a row, to each zone: all, or those of some levels, as in `mode="car"`."""
        held = self._matrices()
        for name, level in levels.items():
            one_of(str(level), held.others[one_of(name, held.others, "dimension")], f"{name} level")
        trips = held.between_zones(
            one_of(scenario, self._record["shares"], "scenario"), {name: str(each) for name, each in levels.items()}
        )
        return pd.DataFrame(trips, held.zones.rename("origin"), held.zones.rename("destination"), copy=False)

    def _matrices(self) -> matrices.Matrices:
        return matrices.matrices_of(self._record, self._matrix_tables)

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
            level_of = dict(zip(names, self._levels_of(dimension), strict=True))
            tidy = tidy.assign(**{end: tidy[end].map(level_of) for end in ("from", "to")})
            names = list(self.by(dimension).columns)
        crossed = tidy.pivot_table("share", "from", "to", aggfunc="sum")
        return crossed.reindex(index=pd.Index(names, name="from"), columns=pd.Index(names, name="to")).fillna(0.0)

    def _levels_of(self, dimension: str) -> list[str]:
        """Each alternative's. They run through the product of the dimensions' levels."""
        zones = self._record.get("zones", {})
        dimensions = self._record["dimensions"] or {zones.get("dimension"): self._record["alternatives"]}
        levels = pd.MultiIndex.from_product(list(dimensions.values()), names=list(dimensions)).to_frame(index=False)
        if one_of(dimension, self._dimensions, "dimension") in dimensions:
            return levels[dimension].tolist()
        districts = levels[zones["dimension"]].map(
            dict(zip(dimensions[zones["dimension"]], zones["of_zones"], strict=True))
        )
        crossed = dimension.removeprefix(zones["districts"][0]).removeprefix(" and ")
        return (districts + "." + levels[crossed] if crossed else districts).tolist()

    def _move_views(self) -> list[str | None]:
        """Those with few enough levels for a table of moves."""
        views = self._views() if "zones" in self._record else [None]
        return [each for each in views if self.by(each).shape[1] <= MOST_LISTED and " and " not in (each or "")]

    def _largest_moves(self, scenario: str) -> tuple[str, pd.DataFrame]:
        """What follows a title, and the shares of all cases."""
        tidy = self._table("moves")
        moved = tidy[(tidy["scenario"] == scenario) & (tidy["from"] != tidy["to"])].set_index(["from", "to"])[["share"]]
        picked = largest(moved)
        return picked.remark, picked.rows(moved)

    @property
    def _segments(self) -> list[str]:
        return list(self._tables["segments"]["segment"].unique()) if "segments" in self._tables else []

    @property
    def _counts_trips(self) -> bool:
        return "trips" in self._tables.get("shares", ())

    def to_text(self) -> str:
        sections = [self._title("scenarios")]
        for segment in (None, *self._segments):
            views = self._views() if segment is None else self._segment_views()
            for dimension in views if "shares" in self._tables else ():
                sections += self._share_sections(dimension, segment)
            if segment is None:
                sections += [printed(title, cells, str) for title, cells in self._length_cells().items()]
            sections += [printed(title, cells, str) for title, cells in self._mean_cells(segment).items()]
        if "welfare" in self._tables:
            sections += self._welfare_sections()
        for scenario in self._tables["moves"]["scenario"].unique() if "moves" in self._tables else ():
            for view in (views := self._move_views()):
                title = (
                    f"Moves in {scenario}{f' by {view}' if view else ''}, from the row to the column (% of all cases)"
                )
                sections.append(printed(title, self.moves(scenario, view), _percent))
            if not views and len((found := self._largest_moves(scenario))[1]):
                sections.append(printed(f"Moves in {scenario}{found[0]} (% of all cases)", found[1], _fine_percent))
        return "\n\n".join(sections)

    def _share_sections(self, dimension: str | None, segment: str | None) -> list[str]:
        measures = self._tables["shares"].columns
        by = "".join(f" by {each}" for each in (dimension, segment) if each is not None)
        within = ", with 95% intervals" * ("share_low" in measures)
        if self._counts_trips:
            sections = [
                printed(title + within, each, str) for title, each in self._trip_cells(dimension, segment).items()
            ]
        else:
            (remark, shares), *changes = self._cells(dimension, segment, "share", _percent, _points)
            sections = [printed(f"Shares{by}{remark} (%{within})", shares, str)]
            sections += [printed(f"Change{by}{remark} (points{within})", each, str) for remark, each in changes]
        if "simulated" in measures and dimension == self._views()[0] and segment is None:
            picked = largest((simulated := self.by(dimension, measure="simulated")).T)
            title = f"Simulated shares{picked.remark}, from {self._record['monte_carlo']:,} choice(s) for each case (%)"
            sections.append(printed(title, picked.columns(simulated), _percent))
        return sections

    def _cells(
        self, dimension: str | None, segment: str | None, measure: str, form: Form, signed: Form
    ) -> list[tuple[str, pd.DataFrame]]:
        """Shares or trips as text, with what is observed; and any changes. Each has what follows its title."""
        known, prefix = self._tables["shares"].columns, "" if measure == "share" else f"{measure}_"

        def texts(name: str, picked: Largest, form: Form) -> pd.DataFrame:
            return with_intervals(lambda each: picked.columns(self.by(dimension, segment, each)).map(form), name, known)

        picked = largest(self.by(dimension, segment, measure).T)
        cells = texts(measure, picked, form)
        in_base = cells.index.get_level_values(0) == _BASE
        if "observed" in known:
            observed = texts(f"{prefix}observed", picked, form)[in_base]
            cells = pd.concat([observed.rename(index={_BASE: "(observed)"}, level=0), cells])
        if in_base.all():
            return [(picked.remark, cells)]
        moved = largest(self.by(dimension, segment, f"{prefix}change").T)
        return [(picked.remark, cells), (moved.remark, texts(f"{prefix}change", moved, signed)[~in_base])]

    def _trip_cells(self, dimension: str | None, segment: str | None) -> dict[str, pd.DataFrame]:
        """By title, with a row for each level and a column for each scenario."""
        places = int(self._record["sum_weights"] < _MANY_TRIPS)

        def form(trips: float, sign: str = "") -> str:
            return "-" if pd.isna(trips) else f"{trips:{sign}z,.{places}f}"

        by = "".join(f" by {each}" for each in (dimension or "zone", segment) if each is not None)
        found = self._cells(dimension, segment, "trips", form, partial(form, sign="+"))
        turned = {}
        for title, (remark, cells) in zip(("Trips", "Change in trips"), found, strict=False):
            cells = cells.rename_axis(columns=dimension or "zone")
            if segment is not None:
                cells = pd.concat({name: cells.xs(name).stack() for name in cells.index.unique(0)}, axis=1).T
            turned[title + by + remark] = cells.T
        return turned

    def _length_cells(self) -> dict[str, pd.DataFrame]:
        """By title: the mean lengths of trips as text."""
        if "trip_lengths" not in self._tables:
            return {}
        tidy = self._table("trip_lengths")
        tidy = tidy.assign(trips=tidy["level"].replace("", "(all)"))
        means = wide(tidy, ["trips"], "scenario", "mean")
        if "observed" in tidy:
            means.insert(0, "(observed)", wide(tidy, ["trips"], "scenario", "observed")[_BASE])
        return {f"Mean trip length, {self._record['length']}": means.map(figure, digits=4)}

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


def _fine_percent(share: float) -> str:
    return figure(100 * share, 3)


def _points(change: float) -> str:
    return "-" if pd.isna(change) else f"{100 * change:+z.2f}"
