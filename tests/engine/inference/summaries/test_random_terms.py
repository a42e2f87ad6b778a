"""Each term's mean, spread and share of positive values, and the shares of classes."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from logsum_engine.results.sections import section_tables, section_texts
from support.commuters import LOGIT, LONG, commuters, estimate, long_form, model, normal

TRIPS = commuters(240).sample(frac=0.7, random_state=0)
PEOPLE = TRIPS.groupby("person").first()


def record_of(random, table=TRIPS, base=LOGIT, **changes):
    spec = model(base, utility={"bus": f"0.01 * ({' + '.join(random)})"}, random=random, draws={"count": 8}, **changes)
    return estimate(spec, table).to_dict()


def figures(random, *given, **changes):
    last = record_of(random, *given, **changes)["random_terms"][list(random)[-1]]
    return last["mean"], last["sd"], last["share_positive"]


def test_the_tokyo_shares_of_positive_coefficients():
    record = record_of({"suburbs": normal(2.141, -0.9942), "lateness": normal(0.17, -0.3023)})
    assert section_tables(record)["random_terms"].share_positive.round(2).tolist() == [0.32, 0.04]
    assert "0.3212" in section_texts(record)[0]


@pytest.mark.parametrize(
    ("term", "law"),
    [
        (normal(2, -1), stats.norm(-1, 2)),
        ({"distribution": "lognormal", "mean": -1, "sd": 0.8}, stats.lognorm(0.8, scale=np.exp(-1))),
        ({"distribution": "uniform", "mean": -1, "spread": 4}, stats.uniform(-5, 8)),
        ({"distribution": "uniform", "mean": 5, "spread": 4}, stats.uniform(1, 8)),
        ({"distribution": "triangular", "mean": -1, "spread": 4}, stats.triang(0.5, -5, 8)),
        ({"distribution": "triangular", "mean": 1, "spread": 4}, stats.triang(0.5, -3, 8)),
    ],
)
def test_closed_forms(term, law):
    assert figures({"term": term}) == pytest.approx((law.mean(), law.std(), law.sf(0)), abs=1e-12)


def test_signs_and_censoring():
    law = stats.norm(0.5, 2)
    mean, square = (law.expect(lambda value, power=power: value**power, lb=0) for power in (1, 2))
    censored = {"distribution": "censored_normal", "mean": 0.5, "sd": 2}
    assert figures({"term": censored}) == pytest.approx((mean, np.sqrt(square - mean**2), law.sf(0)))
    assert figures({"term": censored | {"sign": -1}}) == pytest.approx((-mean, np.sqrt(square - mean**2), 0))
    lognormal = {"distribution": "lognormal", "mean": 0, "sd": 1, "sign": -1}
    assert figures({"term": lognormal}) == pytest.approx((-stats.lognorm(1).mean(), stats.lognorm(1).std(), 0))
    assert figures({"term": normal(0, 3)}) == (3, 0, 1)


def test_loadings_and_terms_built_on_others():
    loaded = normal(3, 1) | {"loadings": {"first": 4}}
    assert figures({"first": normal(1), "term": loaded}) == pytest.approx((1, 5, stats.norm.cdf(0.2)))
    built = figures({"first": normal(4, 1), "term": normal(3, "first")})
    assert built == pytest.approx((1, 5, stats.norm.cdf(0.2)), abs=2e-3)
    uniform = {"distribution": "uniform", "spread": 1}
    summed = figures({"first": uniform, "term": uniform | {"mean": 1, "loadings": {"first": 1}}})
    law = stats.triang(0.5, -1, 4)
    assert summed == pytest.approx((law.mean(), law.std(), law.sf(0)), abs=2e-3)


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(("mean", "slack"), [("income - 3", 1e-12), ("income - 3 + first", 5e-3)])
def test_covariates_are_averaged_over_people_with_their_weights(long, mean, slack):
    means, deviations, weights = PEOPLE.income - 3, 1 + PEOPLE.female, PEOPLE.income / PEOPLE.income.sum()
    variance = weights @ (deviations**2 + means**2) - (weights @ means) ** 2
    wanted = weights @ means, np.sqrt(variance), weights @ stats.norm.cdf(means / deviations)
    random, data = {"first": normal(0), "term": normal("1 + female", mean)}, {"panel": "person", "weight": "income"}
    found = figures(random, *((long_form(TRIPS), LONG) if long else ()), data=data)
    assert found == pytest.approx(wanted, abs=slack)


def test_classes_are_averaged_by_their_shares():
    fixed = {"g_a": {"start": -2, "fixed": True}, "g_b": {"start": 1, "fixed": True}}
    record = record_of(
        {"term": normal(1, "g_{class}")},
        classes={"a": "income - 3", "b": 0},
        parameters=fixed,
        data={"panel": "person"},
    )
    share = expit(PEOPLE.income - 3).mean()
    assert record["class_shares"] == pytest.approx({"a": share, "b": 1 - share})
    assert record["random_terms"]["term"] == pytest.approx(
        {
            "distribution": "normal",
            "mean": 1 - 3 * share,
            "sd": np.sqrt(1 + 9 * share * (1 - share)),
            "share_positive": share * stats.norm.cdf(-2) + (1 - share) * stats.norm.cdf(1),
        }
    )


def test_estimated_classes_and_a_plain_model():
    spec = model(utility={"all": "b_time_{class} * time_{alt}"}, classes={"a": "g_a", "b": 0}, data={"panel": "person"})
    result = estimate(spec, commuters())
    assert section_tables(result.to_dict())["class_shares"].share.a == pytest.approx(expit(result.parameters.value.g_a))
    assert section_texts(estimate(LOGIT, TRIPS).to_dict()) == []
