"""Units of time change no log-likelihood, and clock times are cut into periods."""

import datetime

import numpy as np
import pandas as pd
import pytest

import logsum
from support.commuters import LOGIT, MODES, PROBIT, TRANSIT, check, codes, commuters, estimate, model, normal

PANEL = {"data": {"panel": "person"}, "draws": {"count": 48}}
TASTE = {"all": "taste * time_{alt} + b_cost * cost_{alt}"}


def mixed(distribution, width="sd", **keys):
    term = {"distribution": distribution, "mean": "b_time", width: "sd_time"} | keys
    return model(utility=TASTE, random={"taste": term}, **PANEL)


FAMILIES = {
    "logit": LOGIT,
    "nested": model(nests=TRANSIT),
    "nested at the bottom": model(scale="mu_a", nests={"transit": {"lambda": "mu_a", "members": ["bus", "train"]}}),
    "cross-nested": model(
        nests={
            "transit": {"lambda": "lambda_a", "members": {"bus": "alpha_bus", "train": 1}},
            "road": {"lambda": "lambda_a", "members": {"bus": "1 - alpha_bus", "walk": 1}},
        }
    ),
    "ogev": model(structure={"type": "ogev", "lambda": "lambda_a"}),
    "pcl": model(structure={"type": "pcl", "lambda": "lambda_a"}),
    "genl": model(structure={"type": "genl", "sizes": [1, 2], "extra_scale": "exp(g_nest * time_car)"}),
    "scale": model(scale="exp(g_time * time_walk)"),
    "boxcox": model(utility={"all": "b_time * boxcox(time_{alt}, g_power) + b_cost * cost_{alt}"}),
    "willingness to pay": model(utility={"all": "b_cost * (b_value * time_{alt} + cost_{alt})"}),
    "normal": mixed("normal"),
    "lognormal": mixed("lognormal", sign=-1),
    "censored normal": mixed("censored_normal", sign=-1),
    "uniform": mixed("uniform", "spread"),
    "triangular": mixed("triangular", "spread"),
    "mixed nested": model(mixed("normal"), nests=TRANSIT),
    "error component": model(utility={"bus, train": "liking"}, random={"liking": normal("sd_liking")}, **PANEL),
    "latent classes": model(
        utility={"all": "b_time_{class} * time_{alt} + b_cost * cost_{alt}"},
        classes={"a": "g_a", "b": 0},
        data={"panel": "person"},
    ),
    "probit": PROBIT,
}


@pytest.mark.parametrize("family", FAMILIES)
def test_seconds_instead_of_hours_change_no_log_likelihood_and_raise_no_alarm(family):
    hours = commuters()
    seconds = hours.assign(**{f"time_{mode}": 3600 * hours[f"time_{mode}"] for mode in MODES})
    wanted, result = estimate(FAMILIES[family], hours), estimate(FAMILIES[family], seconds)
    assert wanted.converged and result.converged
    # Corners in the likelihood blur its optimum.
    assert result.loglik == pytest.approx(wanted.loglik, abs=1e-2 if family == "censored normal" else 1e-6)
    assert codes(result) == codes(wanted) and set(codes(result)) <= {"at_bound"}
    assert not check(FAMILIES[family], hours).warnings and not check(FAMILIES[family], seconds).warnings


STARTS = {"am": "07:10", "midday": "9:30 AM", "pm": "4:00 PM", "night": "22:00"}
BY_PERIOD = {
    "alternatives": list(STARTS),
    "data": {"choice": "period"},
    "periods": {"period": {"time": "departure", "starts": STARTS}},
    "constants": "am",
}
TIMES = {
    "am": ["07:10", "07:55", "09:29"],
    "midday": ["09:30", "12:00", "12:30", "15:59"],
    "pm": ["16:00", "21:59"],
    "night": ["22:00", "23:59", "00:00", "00:30", "07:09"],
}
STAMPS = pd.to_datetime([f"2024-03-05 {time}" for times in TIMES.values() for time in times])


@pytest.mark.parametrize(
    "departures",
    [
        STAMPS.strftime("%H:%M"),
        STAMPS.strftime("%I:%M %p").str.lstrip("0"),
        STAMPS.strftime("%Y-%m-%dT%H:%M:%S"),
        STAMPS,
        STAMPS.tz_localize("Asia/Tokyo"),
        [datetime.time(each.hour, each.minute) for each in STAMPS],
        STAMPS - STAMPS.normalize(),
        STAMPS.hour + STAMPS.minute / 60,
        [f"{each.hour + 24 * (each.hour < 3)}:{each.minute:02}" for each in STAMPS],
    ],
    ids=["24 hours", "am and pm", "text stamps", "stamps", "zoned", "times", "durations", "decimal", "past 24"],
)
def test_clock_times_fall_into_periods_one_of_which_spans_midnight(departures):
    counts = np.array([len(times) for times in TIMES.values()])
    table = pd.DataFrame({"departure": departures})
    assert check(BY_PERIOD, table).alternatives.chosen.tolist() == counts.tolist()
    assert estimate(BY_PERIOD, table).loglik == pytest.approx(counts @ np.log(counts / counts.sum()))


def test_a_period_serves_as_a_variable():
    minutes = np.random.default_rng(0).integers(0, 24 * 60, 900)
    trips = commuters().assign(departure=[f"{each // 60}:{each % 60:02}" for each in minutes])
    trips["dark"] = (minutes >= 22 * 60) | (minutes < 7 * 60 + 10)
    result = estimate(model(periods=BY_PERIOD["periods"], utility={"walk": "b_dark * (period == 'night')"}), trips)
    assert result.loglik == pytest.approx(estimate(model(utility={"walk": "b_dark * dark"}), trips).loglik, abs=1e-9)


@pytest.mark.parametrize(("cell", "words"), [("soon", "Row 2 holds 'soon'"), (None, r"data row 2\).*blank")])
def test_a_cell_that_is_no_time_is_refused(cell, words):
    with pytest.raises(logsum.DataError, match=words):
        check(BY_PERIOD, pd.DataFrame({"departure": ["07:30", cell, "23:00", "12:00"]}))
