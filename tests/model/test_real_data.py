import pytest

from benchmarks.scoring import metrics_of, our_paths
from benchmarks.tasks import load_task

# P50 loss, P90 loss, MAPE, sMAPE, RMSE and RMSSE, from a separate implementation of the model.
STATIC_G_PO = {
    "raf": (1.275, 2.869, 0.847, 1.948, 16.601, 1.819),
    "auto": (2.396, 1.543, 0.541, 1.074, 7.889, 1.491),
    "carparts": (0.468, 0.495, 0.594, 1.773, 1.158, 1.031),
}


@pytest.mark.parametrize("name", STATIC_G_PO)
def test_static_g_po_reproduces(shared_data, name):
    task = load_task(name)
    metrics = metrics_of(our_paths("Static G-Po", task, seed=0), task)
    names = ("p50_loss", "p90_loss", "mape", "smape", "rmse", "rmsse_paper")
    assert [metrics[each] for each in names] == pytest.approx(STATIC_G_PO[name], rel=0.03)


def test_an_rnn_preset_reaches_the_papers_p90_loss_on_car_parts(shared_data):
    task = load_task("carparts")
    assert metrics_of(our_paths("RNN NB-NB", task, seed=0), task)["p90_loss"] <= 0.447
