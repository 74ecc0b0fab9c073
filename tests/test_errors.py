import pickle

from gluonts_renewal.errors import RenewalError, as_flag, as_hyperparameter, option, spelled


def test_each_front_end_spells_the_options_and_leaves_the_users_text():
    error = RenewalError(f"'--end' needs {option('horizon', 6)} or {option('covariates')}.")
    error = pickle.loads(pickle.dumps(RenewalError(f"In a.csv: {error.message}")))
    assert str(error) == "In a.csv: '--end' needs horizon=6 or `covariates`."
    assert spelled(error.message, as_flag) == "In a.csv: '--end' needs --horizon 6 or --covariate."
    assert "prediction_length=6" in spelled(error.message, as_hyperparameter)
