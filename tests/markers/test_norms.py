import numpy as np
import pytest
import statsmodels.api as sm

from eegstates.markers.norms import Norm, Repeatability, reliable_change_threshold


def controls(seed, count, measures=1):
    rng = np.random.default_rng(seed)
    ages = rng.uniform(40, 70, count)
    return 10 - 0.05 * ages[:, None] + rng.normal(size=(count, measures)), ages


def test_the_normal_range_is_the_prediction_interval_of_a_regression():
    values, ages = controls(0, 15)
    fit = sm.OLS(values[:, 0], sm.add_constant(ages)).fit()
    [ends] = fit.get_prediction([[1, 55]]).conf_int(obs=True)
    norm = Norm.fit(values, ages)
    assert norm.band(55)[1:, 0] == pytest.approx(ends)
    assert [norm.z(np.array([end]), 55)[0] for end in ends] == pytest.approx(
        [-1.96, 1.96], abs=1e-3
    )


@pytest.mark.parametrize("count", [6, 30])
def test_one_in_twenty_new_controls_stand_out_however_few_made_the_norm(count):
    values, ages = controls(1, count + 1, 20_000)
    age = float(np.median(ages[1:]))
    new = values[0] - 0.05 * (age - ages[0])
    z = Norm.fit(values[1:], ages[1:]).z(new, age)
    assert np.mean(np.abs(z) > 1.96) == pytest.approx(0.05, abs=0.006)


def test_age_is_never_extrapolated_and_may_be_unknown():
    values, ages = controls(2, 20)
    norm = Norm.fit(values, ages)
    assert norm.band(95) == pytest.approx(norm.band(np.ceil(ages.max())))
    assert norm.band(np.nan)[0] == pytest.approx(values.mean())
    assert Norm.fit(values, np.full(20, np.nan)).band(55) == pytest.approx(norm.band(np.nan))
    assert Norm.fit(values, np.full(20, 50.0)).band(50) == pytest.approx(norm.band(np.nan))


def test_too_few_controls_leave_nothing_in_the_norm():
    values, ages = controls(3, 8, 2)
    values[:3, 1] = np.nan
    norm = Norm.fit(values, ages)
    assert np.isnan(norm.z(np.zeros(2), 50)).tolist() == [False, True]
    assert norm.everyone.mean[1] == norm.by_age.mean[1] == 0


def test_one_in_twenty_repeats_exceed_the_limit():
    rng = np.random.default_rng(4)
    people = np.repeat(np.arange(7), [1, 2, 2, 2, 2, 3, 3])
    values = 5 * rng.normal(size=(7, 4000))[people] + rng.normal(size=(len(people), 4000))
    changes = np.sqrt(2) * rng.normal(size=4000)
    limits = Repeatability.fit(values, people).limits(0.05)
    assert np.mean(np.abs(changes) > limits) == pytest.approx(0.05, abs=0.012)
    assert np.isnan(Repeatability.fit(values[:9], people[:9]).limits(0.05)).all()


def test_the_reliable_change_threshold_holds_its_level_where_measures_jump():
    rng, beyond = np.random.default_rng(0), []
    for _ in range(100):
        values, people = rng.standard_t(2.5, (80, 3)), np.arange(80) // 2
        repeat = Repeatability.fit(values, people)
        changes = np.abs(np.subtract(*rng.standard_t(2.5, (2, 500, 3))))
        limits = (
            reliable_change_threshold(values, people, 0.05) * repeat.spread,
            repeat.limits(0.05 / 3),
        )
        beyond.append([(changes > own).any(axis=1).mean() for own in limits])
    reach, normal = np.mean(beyond, axis=0)
    assert 0.03 < reach < 0.06 < 0.08 < normal
