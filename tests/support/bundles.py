"""Small simulated bundles in each of ActivitySim's layouts, with their likelihoods worked out one chooser at a time."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

SIZE_FILE = "destination_choice_size_terms.csv"


@dataclass
class Written:
    path: Path
    file: str  # the coefficient file's name in the configs
    loglik: Callable[[Path], float]  # at the values of the files in a folder
    choosers: int

    @property
    def initial_loglik(self):
        return self.loglik(self.path)


def values_in(path):
    return pd.read_csv(path, comment="#", index_col="coefficient_name")["value"].to_dict()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def _write(folder, files, settings=None, component=None):
    folder.mkdir(parents=True, exist_ok=True)
    if settings is not None:
        files = files | {"C_model_settings.yaml": yaml.safe_dump(settings)}
    for name, content in files.items():
        path = folder / (f"{component or folder.name}{name[1:]}" if name.startswith("C_") else name)
        if isinstance(content, str):
            path.write_text(content)
        else:
            (content.to_csv if path.suffix == ".csv" else content.to_parquet)(path, index=False)


def _logit(utilities):
    total = sum(map(math.exp, utilities.values()))
    return {name: math.exp(each) / total for name, each in utilities.items()}


def _draw(random, probabilities):
    return list(probabilities)[random.choice(len(probabilities), p=list(probabilities.values()))]


def _coefficients(held=(), **values):
    rows = (f"{name},{value},{'T' if name in held else 'F'}\n" for name, value in values.items())
    return "coefficient_name,value,constrain\n" + "".join(rows)


def simple(folder, form="parquet", seed=0, file="fleet_coefficients.csv", component=None, has_settings=True):
    """Choices by position. The first three choosers took a van that they cannot have, and nobody is rural."""
    random, count = np.random.default_rng(seed), 300
    people = pd.DataFrame({"income": random.normal(size=count), "young": random.random(count) < 0.2, "rural": 0.0})
    people.loc[:2, "young"] = True

    def chances(c, each):
        utilities = {0: 0, 1: c["coef_car"] + c["coef_income"] * each.income + c["coef_rural"] * each.rural}
        return _logit(
            utilities | ({} if each.young else {2: c["coef_van"] + (2 * c["coef_income"] + 0.1) * each.income})
        )

    true = {"coef_car": 0.6, "coef_van": -0.4, "coef_income": 0.7, "coef_rural": 1}
    people["chosen"] = [2, 2, 2, *(_draw(random, chances(true, each)) for each in people[3:].itertuples())]
    spec = (
        "Label,Description,Expression,none,car,van\n#,A remark,,,,\n"
        "local,,_x@df.income,1,1,1\n"
        "util_one,,1,,coef_car,coef_van\n"
        ' util_income,"Income, #1 of all",income,,coef_income,2 * coef_income + 0.1\n'
        "util_rural,,rural,,coef_rural,\n"
        "util_young,,young,,,coef_never\n"
    )
    coefficients = (
        "coefficient_name,Description,value,constrain\n# calibrated\ncoef_car,,0.10,F\n"
        'coef_van,"Van, #2",0.3,\ncoef_income,,0.2,False # doubtful\ncoef_rural,,0.50,F\n'
        "coef_never,,-999,F\ncoef_unused,,1.50,F\n"
    )
    columns = {
        "household_id": 100 + people.index,
        "model_choice": 0,
        "override_choice": people["chosen"],
        "util_one": 1.0,
    }
    table = pd.DataFrame(columns | {" util_income": people["income"], "util_rural": 0.0, "util_young": people["young"]})
    files = {
        "C_SPEC.csv": spec,
        file: coefficients,
        f"C_values_combined.{form}": table.join(people.drop(columns="chosen")),
    }
    _write(folder, files, {"COEFFICIENTS": file, "LOGIT_TYPE": "MNL"} if has_settings else None, component)

    def loglik(place):
        c = values_in(place / file)
        return sum(math.log(chances(c, each)[each.chosen]) for each in people[3:].itertuples())

    return Written(folder, file, loglik, count - 3)


def segmented(folder):
    """A folder for each purpose, whose files have the same names in them."""
    files = {each: f"stops_coefficients_{each}.csv" for each in ("shop", "work")}
    segments = [{"purpose": each, "COEFFICIENTS": file} for each, file in files.items()]
    _write(folder, {}, {"SPEC_SEGMENTS": segments, "COEFFICIENTS": None})
    return {
        each: simple(folder / each, seed=seed, file=file, component=folder.name, has_settings=False)
        for seed, (each, file) in enumerate(files.items(), 1)
    }


def templated(folder, purposes=("work", "univ"), seed=0, free_nest=False, root=1.0):
    """Two levels of nests. At-work tours have no purpose, and read the column of their category."""
    random, count, modes, file = (
        np.random.default_rng(seed),
        600,
        ["FREE", "PAY", "SHARED", "WALK"],
        "mode_coefficients.csv",
    )
    tours = pd.DataFrame(random.uniform(0, 3, (count, 4)), columns=modes).assign(purpose=random.choice(purposes, count))

    def chances(c, tour):
        """By the simulator's own steps, which raise to powers rather than scale."""
        time = c[f"time_{tour.purpose}"]
        raw = {each: time * getattr(tour, each) + c["asc_walk"] * (each == "WALK") for each in modes}
        top, auto, alone = c["nest_root"], c["nest_auto"], c["nest_alone"]
        leaves = {each: math.exp(raw[each] / (top * auto * alone)) for each in ("FREE", "PAY")}
        middle = {"alone": sum(leaves.values()) ** alone, "SHARED": math.exp(raw["SHARED"] / (top * auto))}
        by_car = 1 / (1 + math.exp(raw["WALK"] / top) / sum(middle.values()) ** auto)
        driving = by_car * middle["alone"] / sum(middle.values())
        shares = {each: driving * leaves[each] / sum(leaves.values()) for each in leaves}
        return shares | {"SHARED": by_car - driving, "WALK": 1 - by_car}

    nests = {"nest_root": root, "nest_auto": 0.72, "nest_alone": 0.5}
    true = {"time_work": -1, "time_univ": -0.6, "time_atwork": -1.4, "asc_walk": -0.5} | nests
    tours["chosen"] = [_draw(random, chances(true, each)) for each in tours.itertuples()]
    rows = [f"util_{each},,time,{','.join('coef_time' * (each == mode) for mode in modes)}\n" for each in modes]
    rows = [each.replace(",,time,", f",,time_{at},") for at, each in enumerate(rows)]
    table = pd.DataFrame({"tour_id": tours.index, "model_choice": "WALK", "override_choice": tours["chosen"]})
    table = table.join(tours[modes].add_prefix("util_")).assign(util_one=1.0, tour_type="school")
    table["tour_category" if purposes == ("atwork",) else "tour_purpose"] = tours["purpose"]
    alone = {"name": "ALONE", "coefficient": "nest_alone", "alternatives": ["FREE", "PAY"]}
    auto = {"name": "AUTO", "coefficient": "nest_auto", "alternatives": [alone, "SHARED"]}
    starts = dict.fromkeys(["time_work", "time_univ", "time_school", "time_atwork"], -0.3) | {"asc_walk": 0.1} | nests
    files = {
        "C_SPEC.csv": f"Label,Description,Expression,{','.join(modes)}\n{''.join(rows)}util_one,,1,,,,asc_walk\n",
        "C_coefficients_template.csv": "coefficient_name,work,univ,school,atwork\n"
        "coef_time,time_work,time_univ,time_school,time_atwork\nasc_walk,,,,\nnest_auto,,,,\nnest_alone,,,,\n",
        file: _coefficients(["nest_root"] if free_nest else nests, **starts),
        "C_values_combined.parquet": table,
    }
    top = {"name": "root", "coefficient": "nest_root", "alternatives": [auto, "WALK"]}
    _write(folder, files, {"COEFFICIENTS": file, "LOGIT_TYPE": "NL", "NESTS": top})

    def loglik(place):
        c = values_in(place / file)
        return sum(math.log(chances(c, each)[each.chosen]) for each in tours.itertuples())

    return Written(folder, file, loglik, count)


def _long_tables(rows, choosers, form, id_column, name="alternatives_combined"):
    """`form` is parquet, csv, or wide, as versions up to 1.4 wrote it."""
    if form != "wide":
        return {f"C_alternatives_combined.{form}": rows, f"C_choosers_combined.{form}": choosers}
    cells = rows.astype(object).melt([rows.columns[0], id_column])
    wide = cells.pivot(index=[rows.columns[0], "variable"], columns=id_column, values="value")
    return {f"C_{name}.csv": wide.iloc[:, ::-1].reset_index(), "C_choosers_combined.csv": choosers}


def scheduling(folder, form="parquet"):
    """Not every window has a row. The first chooser's has none, and the second's is ruled out."""
    random, file = np.random.default_rng(0), "tour_times_coefficients.csv"
    windows = list(itertools.combinations_with_replacement(range(7, 11), 2))
    rows = pd.DataFrame(
        (
            tour,
            start,
            end,
            "AM",
            tdd,
            (end - start) * (1 + tour % 3),
            start == 7,
            tdd == 9 and tour % 2 == 1,
            start == 10,
        )
        for tour in range(150)
        for tdd, (start, end) in enumerate(windows)
        if tdd != tour % 7 + 1
    )
    rows.columns = ["tour_id", "start", "end", "period", "tdd", "util_length", "util_early", "util_busy", "util_late"]
    offered = dict(list(rows[~rows["util_busy"]].groupby("tour_id")))

    def chances(c, tour):
        own = offered[tour]
        utility = c["coef_length"] * own["util_length"] + c["coef_early"] * own["util_early"] - 2 * own["util_late"]
        return _logit(dict(zip(own["tdd"], utility, strict=True)))

    chosen = [1, 9, *(_draw(random, chances({"coef_length": 0.3, "coef_early": -0.8}, each)) for each in range(2, 150))]
    files = {
        "C_SPEC.csv": "Label,Description,Expression,Coefficient\nutil_length,,a,coef_length\nutil_early,,b,coef_early\n"
        "util_busy,,c,-999\nutil_late,,d,coef_late\n",
        file: _coefficients(["coef_late"], coef_length=0.1, coef_early=0, coef_late=-2),
    }
    choosers = pd.DataFrame({"tour_id": range(150), "model_choice": 0, "override_choice": chosen})[::-1]
    segments = {"work": {"COEFFICIENTS": file}, "school": {"COEFFICIENTS": "other_coefficients.csv"}}
    files |= _long_tables(rows, choosers, form, "tdd", "interaction_expression_values")
    _write(folder, files, {"SPEC_SEGMENTS": segments})

    def loglik(place):
        c = values_in(place / file)
        return sum(math.log(chances(c, tour)[chosen[tour]]) for tour in range(2, 150))

    return Written(folder, file, loglik, 148)


def location(folder, form="parquet", selector="work", sampled=True, seed=0, file=None):
    """Six of 3,000 zones for each chooser, in a spec without labels. Sizes are small, so that the 1 + matters."""
    random, count, file = np.random.default_rng(seed), 300, file or f"{folder.name}_coefficients.csv"
    zones = pd.DataFrame(random.exponential(3, (3000, 3)), range(1, 3001), ["SHOPS", "HOMES", "OFFICES"])
    sizes = "segment,model_selector,SHOPS,HOMES,OFFICES\n" + "".join(
        f"low,{each},0.7,0.0,0.3\nhigh,{each},0.0,0.2,0.8\n" for each in ("work", "study")
    )
    rows = pd.DataFrame({"person_id": np.repeat(range(count), 6)})
    rows["zone"] = np.concatenate([random.choice(zones.index, 6, replace=False) for _ in range(count)])
    rows["prob"], rows["pick_count"] = random.dirichlet([5] * 6, count).ravel() / (9 if sampled else 1), 1
    rows["distance"] = random.uniform(0, 4, len(rows))
    high, land = rows["person_id"].to_numpy() % 2 == 1, zones.loc[rows["zone"]].to_numpy()
    correction = np.log(1 / rows["prob"].to_numpy())

    def size(weights):
        return np.log(1 + (land * np.where(high[:, None], weights[1], weights[0])).sum(axis=1))

    def chances(c, weights, corrected=True):
        utility = np.where(high, c["coef_high"], c["coef_low"]) * rows["distance"].to_numpy() + size(weights)
        odds = np.exp(utility + corrected * correction).reshape(count, 6)
        return odds / odds.sum(axis=1, keepdims=True)

    true = chances({"coef_low": -0.9, "coef_high": -0.4}, [[0.7, 0, 0.9], [0, 0.2, 0.3]])
    picked = np.array([random.choice(6, p=each) for each in true])
    size_row, correction_row = "@df['size_term'].apply(np.log1p)", "@np.log(df.pick_count/df.prob)"
    rows[size_row], rows[correction_row] = size([[0.7, 0, 0.3], [0, 0.2, 0.8]]), correction
    chosen = rows["zone"].to_numpy().reshape(count, 6)[range(count), picked] * 1.0
    choosers = pd.DataFrame({"person_id": range(count), "model_choice": 1, "override_choice": chosen})
    files = {
        "C_SPEC.csv": f"Description,Expression,low,high\nDistance,distance,coef_low,coef_high\nSize,{size_row},1,1\n"
        f"Correction,{correction_row},1,1\n",
        file: _coefficients(coef_low=-0.5, coef_high=-0.5),
        "C_size_terms.csv": sizes,
        "C_landuse.csv": zones.rename_axis("zone_id").reset_index(),
    }
    if form == "wide":  # with a column for each zone, so only those of a few choosers
        files["C_landuse.csv"] = files["C_landuse.csv"][files["C_landuse.csv"]["zone_id"].isin(rows["zone"])]
    files |= _long_tables(rows, choosers.assign(income=1 + choosers["person_id"] % 2), form, "zone")
    settings = {"COEFFICIENTS": file, "ALT_DEST_COL_NAME": "zone", "MODEL_SELECTOR": selector}
    settings |= {"CHOOSER_SEGMENT_COLUMN_NAME": "income", "SEGMENT_IDS": {"low": 1, "high": 2}}
    _write(folder, files, settings | {"ESTIMATION_SAMPLE_SIZE": -1 if sampled else 0})

    def loglik(place, corrected=True):
        weights = pd.read_csv(next(place.glob("*size_terms.csv")), index_col=["model_selector", "segment"])
        found = chances(values_in(place / file), weights.loc[selector].to_numpy(), corrected)
        return np.log(found[range(count), picked]).sum()

    return Written(folder, file, loglik, count)


def cdap(folder):
    """Households of one to three, and one of six whose last member does not count. The retired never work."""
    random, file = np.random.default_rng(0), "day_coefficients.csv"
    homes = [list(random.choice([1, 5, 7], random.integers(1, 4))) for _ in range(250)] + [[5, 7, 1, 5, 7, 5]]
    ages = [random.integers(5, 80, len(each)) for each in homes]

    def chances(c, types, ages):
        utilities = {}
        for pattern in itertools.product("MNH", repeat=min(len(types), 5)):
            members = list(zip(pattern, types, ages, strict=False))
            if not any(activity == "M" and kind == 5 for activity, kind, _ in members):
                utility = sum(
                    c["coef_m"] * (a == "M") + c["coef_n"] * (a == "N" and 18 <= age < 65) for a, _, age in members
                )
                for one, other in itertools.combinations(members, 2):
                    utility += c["coef_H_15_17"] * (
                        one[0] == other[0] == "H" and {one[1], other[1]} in ({1, 5}, {1, 7})
                    )
                utilities[pattern] = utility + c["coef_N_xxx"] * (pattern == ("N", "N", "N"))
        return _logit(utilities)

    true = {"coef_m": 0.8, "coef_n": 0.5, "coef_H_15_17": 1.0, "coef_N_xxx": 1.0}
    chosen = [_draw(random, chances(true, *each)) for each in zip(homes, ages, strict=True)]
    people = pd.DataFrame(
        (activity, home, kind, age)
        for home in range(len(homes))
        for activity, kind, age in zip((*chosen[home], "H"), homes[home], ages[home], strict=False)
    ).set_axis(["override_choice", "household_id", "ptype", "age"], axis=1)
    files = {
        "C_INDIV_AND_HHSIZE1_SPEC.csv": "Description,Expression,M,N,H\nAnyone,1,coef_m,,\n"
        "Adult,age >= 18 & ~(age >= 65),,coef_n,\nRetired,@df.ptype == RETIRED,-999,,\n",
        "C_interaction_coefficients.csv": "activity,interaction_ptypes,coefficient,cardinality,slug\n"
        "H,15,0.2,2,HH15\nH,17,0.2,2,HH17\nN,,0.2,3,NNN\n",
        file: _coefficients(**dict.fromkeys(true, 0.2)),
        "C_values_combined.parquet": people.reset_index(names="person_id"),
    }
    _write(folder, files, {"COEFFICIENTS": file, "CONSTANTS": {"RETIRED": 5}})

    def loglik(place):
        c = values_in(place / file)
        return sum(math.log(chances(c, *each)[pattern]) for *each, pattern in zip(homes, ages, chosen, strict=True))

    return Written(folder, file, loglik, len(homes))
