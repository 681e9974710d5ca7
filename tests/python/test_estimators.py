"""The estimators, as scikit-learn uses them."""

import unittest

import multigrade as mg
import numpy as np
from sklearn.datasets import load_iris
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator


class Estimators(unittest.TestCase):
    def test_they_pass_the_estimator_checks(self):
        for estimator in (mg.Regressor(), mg.Classifier()):
            results = check_estimator(estimator, on_skip=None, on_fail=None)
            self.assertGreater(len(results), 40)
            self.assertEqual([(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"], [])

    def test_they_cross_validate_in_a_pipeline(self):
        X = np.random.default_rng(0).random((150, 2))
        for estimator, data, least in [
            (mg.Regressor(), (X, np.sin(3 * X[:, 0]) * X[:, 1]), 0.9999),
            (mg.Classifier(), load_iris(return_X_y=True), 0.9),
        ]:
            self.assertGreater(cross_val_score(make_pipeline(StandardScaler(), estimator), *data, cv=3).mean(), least)
