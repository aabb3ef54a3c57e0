"""The dependence, copula and clusters analyses, against SciPy and closed forms."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from harness import codes, table


def test_matrices_match_scipy_with_ties_and_gaps(service):
    random = np.random.default_rng(1)
    common = random.normal(size=150)
    data = {site: np.round(weight * common + random.normal(size=150), 1) for site, weight in zip("abc", (1, -2, 0.3))}
    data["c"][::7] = np.nan
    answer = service.analyse("dependence", rows=table(**data), sites=["c", "a", "b"]).ok()
    assert answer["sites"] == ["c", "a", "b"] and codes(answer) == {"missing_values"}
    for i, j in (0, 1), (0, 2), (2, 1):
        x, y = data[answer["sites"][i]], data[answer["sites"][j]]
        x, y = x[~np.isnan(x + y)], y[~np.isnan(x + y)]
        high = [stats.rankdata(values) / (len(x) + 1) > 0.9 for values in (x, y)]
        assert [
            answer[key][i][j] for key in ("kendall", "spearman", "information_distance", "shared_rows", "upper_tail")
        ] == approx(
            [
                stats.kendalltau(x, y)[0],
                stats.spearmanr(x, y)[0],
                1 - abs(stats.kendalltau(x, y)[0]),
                len(x),
                sum(high[0] & high[1]) / np.sqrt(high[0].sum() * high[1].sum()),
            ]
        )
    assert len(service.analyse("dependence", rows=table(**data), format="csv").rows) == 3


def test_two_series_get_counts_tests_and_intervals(service):
    random = np.random.default_rng(2)
    x = np.round(random.normal(size=200), 1)
    y = np.round(0.2 * x + random.normal(size=200), 1)
    pair = service.analyse("dependence", rows=table(x=x, y=y)).ok()["pair"]
    signs = np.sign(np.subtract.outer(x, x) * np.subtract.outer(y, y))[np.triu_indices(200, 1)]
    assert [pair[key] for key in ("concordant", "discordant", "tied")] == [sum(signs == sign) for sign in (1, -1, 0)]
    assert pair["independence_test"]["p_value"] == approx(stats.kendalltau(x, y)[1])
    assert pair["independence_test"]["p_value_positive"] == approx(stats.kendalltau(x, y, alternative="greater")[1])
    resampled = [stats.spearmanr(x[rows], y[rows])[0] for rows in random.integers(200, size=(1000, 200))]
    assert pair["spearman_ci"] == approx(np.quantile(resampled, [0.025, 0.975]), abs=0.03)
    assert pair["kendall_ci"][0] < pair["kendall"] < pair["kendall_ci"][1]
    assert (
        service.analyse("dependence", rows=table(x=x[::-1], y=y[::-1])).ok()["pair"]["kendall_ci"] == pair["kendall_ci"]
    )


def test_quadrant_dependence_is_rejected_only_where_it_fails(service):
    x, noise = np.random.default_rng(3).normal(size=(2, 400))
    for y, holds in (x + noise, True), (noise - x, False), (x**2 + 0.3 * noise, False):
        test = service.analyse("dependence", rows=table(x=x, y=y), bootstrap=300).ok()["pair"][
            "quadrant_dependence_test"
        ]
        assert test["p_value"] > 0.5 if holds else test["p_value"] < 0.01


def test_a_constant_series_has_no_measures(service):
    answer = service.analyse("dependence", rows=table(x=[1, 5, 2, 4], y=[2, 2, 2, 2])).ok()
    assert answer["kendall"] == [[1, None], [None, None]] and codes(answer) == {"constant_column"}


def test_strong_dependence_far_in_the_tail(service):
    (point,) = service.analyse(
        "copula", family="gumbel", rotation=180, parameters=[63.3], points=[[0.002115107, 0.002104631]]
    ).ok()["points"]
    assert point["density"] == approx(7290.76919, rel=1e-8)
    with mpmath.workdps(40):
        u, v = mpmath.mpf(point["u"]), mpmath.mpf(point["v"])
        cdf = (
            u
            + v
            - 1
            + mpmath.exp(-(((-mpmath.log1p(-u)) ** 63.3 + (-mpmath.log1p(-v)) ** 63.3) ** (1 / mpmath.mpf(63.3))))
        )
    assert point["cdf"] == approx(float(cdf), rel=1e-9)
    assert (point["frechet_lower"], point["frechet_upper"]) == (0, 0.002104631)


def test_joint_return_periods_match_the_closed_form(service):
    answer = service.analyse(
        "copula", family="gumbel", tau=0.5, return_periods=[100, [10, 50]], points=[[0, 0.3], [1, 0.3]]
    ).ok()
    assert answer["copula"]["parameters"] == approx([2])
    assert answer["copula"]["tail_dependence"] == approx({"lower": 0, "upper": 2 - 2**0.5})
    assert [point["cdf"] for point in answer["points"]] == [0, 0.3]
    for row in answer["joint_return_periods"]:
        u, v = 1 - 1 / row["first"], 1 - 1 / row["second"]
        cdf = np.exp(-np.hypot(np.log(u), np.log(v)))
        both = 1 - u - v + cdf
        assert [row[key] for key in ("both", "either", "second_given_first", "first_given_second")] == approx(
            [1 / both, 1 / (1 - cdf), (1 - u) / both, (1 - v) / both], rel=1e-8
        )


def test_the_true_family_ranks_first_with_its_standard_error(service):
    x, y = np.random.default_rng(4).multivariate_normal([0, 0], [[1, -0.6], [-0.6, 1]], 3000).T
    best = service.analyse("copula", rows=table(x=np.exp(x), y=y), criterion="bic").ok()["copula"]
    assert best["family"] == "gaussian" and best["parameters"] == approx([-0.6], abs=0.03)
    assert best["standard_errors"] == approx([0.64 / np.sqrt(3000)], rel=0.1)  # Klaassen and Wellner (1997)


@pytest.mark.parametrize(
    "body, code, word",
    [
        ({}, "missing_field", "family"),
        ({"family": "gumbel", "parameters": [0.5]}, "invalid_parameter", "from 1"),
        ({"family": "bb1", "parameters": [2]}, "invalid_parameter", "takes 2"),
        ({"family": "clayton", "rotation": 180, "tau": -0.3}, "invalid_parameter", "tau"),
        ({"family": "gumbel", "tau": 0.3, "rows": [{"a": 1}]}, "conflicting_fields", "either"),
        ({"dataset": "demo-rivers-flows", "sites": ["alder-gorge", "alder-gorg"]}, "unknown_site", "did you mean"),
    ],
)
def test_bad_copula_requests(service, body, code, word):
    service.analyse("copula", **body).refused(422, code, word)


def test_clusters_match_scipys_ward_and_the_definitions_of_the_indices(service):
    random = np.random.default_rng(5)
    factors = random.normal(size=(4, 200))
    data = np.array([(-1) ** i * factors[i % 3] + 0.4 * factors[3] + 0.7 * random.normal(size=200) for i in range(14)])
    answer = service.analyse("clusters", rows=table(**{f"s{i}": row for i, row in enumerate(data)})).ok()
    distance = np.array([[1 - abs(stats.kendalltau(x, y)[0]) for x in data] for y in data]) * (1 - np.eye(14))
    tree = hierarchy.ward(np.sqrt(squareform(distance, checks=False)))  # SciPy squares its distances
    assert [merge["height"] for merge in answer["tree"]] == approx(tree[:, 2] ** 2)
    assert [sorted([merge["left"], merge["right"]]) for merge in answer["tree"]] == tree[:, :2].tolist()
    for cut in answer["indices"]:
        labels = hierarchy.fcluster(tree, cut["clusters"], "maxclust")
        same = np.equal.outer(labels, labels)
        within = (distance * same / same.sum(0)).sum() / 2
        assert cut["dunn"] == approx(distance[~same].min() / distance[same].max())
        assert cut["calinski_harabasz"] == approx(
            (distance.sum() / 28 - within) / (cut["clusters"] - 1) / (within / (14 - cut["clusters"]))
        )
    assert answer["suggested"] == 3 and answer["clusters"][2]["sites"] == ["s2", "s5", "s8", "s11"]
    across = np.not_equal.outer(np.arange(14) % 3, np.arange(14) % 3)
    assert answer["between"]["mean_abs_tau"] == approx(1 - distance[across].mean())
    assert answer["between"]["max_abs_tau"] == approx(1 - distance[across].min())
