"""The default model beside its peers, and what each of its parts earns.

    python -m benchmarks.accuracy    rewrites the tables in docs/benchmarks.md

Each result is kept in benchmarks/output, so a run that is cut short resumes.
"""

from functools import partial

from benchmarks.ablations import ABLATIONS, ablated_metrics
from benchmarks.generated import GENERATORS, alternating
from benchmarks.peers import POINT_METHODS, context_length
from benchmarks.results import kept, publish, table
from benchmarks.scoring import Metrics, mean_of, metrics_of, our_metrics, our_paths, peer_metrics
from benchmarks.tasks import TASKS, Task, load_task
from gluonts_renewal import progress

PAGE = "benchmarks.md"
SEEDS = (0, 1, 2)
PEERS = ("DeepRenewal", "DeepAR")
ABLATED_TASKS = ("carparts", "retail", "m5_sample", "pasta")


def with_best_in_bold(*columns: list[float]) -> list[str]:
    """One cell for each model, holding its value in every column."""
    marked = [
        [f"**{value:.3f}**" if value == min(column) else f"{value:.3f}" for value in column]
        for column in columns
    ]
    return [" / ".join(cell) for cell in zip(*marked, strict=True)]


def real_tasks(tasks: list[Task]) -> None:
    scores, errors = [], []
    with progress.task("Real tasks", len(tasks)) as count_off:
        for task in tasks:
            ours = mean_of([our_metrics("default", task, seed) for seed in SEEDS])
            models = [ours, *(peer_metrics(name, task) for name in PEERS)]
            context = context_length(task.inputs, task.horizon)
            models.append(our_metrics("Resampled", task, 0, context_length=context))
            columns = ([model[score] for model in models] for score in ("tail", "total"))
            scores.append([f"`{task.name}`", *with_best_in_bold(*columns)])

            rmse, method = min((peer_metrics(name, task)["rmse"], name) for name in POINT_METHODS)
            cells = with_best_in_bold([ours["rmse"], rmse, models[2]["rmse"]])
            rest = (f"{ours[name]:.3f}" for name in ("wql", "calibration", "total_calibration"))
            errors.append([f"`{task.name}`", cells[0], f"{cells[1]} ({method})", cells[2], *rest])
            count_off(1)
    publish(PAGE, "accuracy", table(["Task", "Default model", *PEERS, "Resampled"], scores))
    header = ["Task", "RMSE", "statsforecast's best", "DeepAR's", "wql"]
    publish(PAGE, "errors", table([*header, "Calibration of periods", "of totals"], errors))


def generated_tasks() -> None:
    def run(generate, seed: int) -> list[Metrics]:
        made = generate(seed)
        paths = our_paths("default", made.task, seed)
        return [metrics_of(each, made.task) for each in (paths, made.true_paths)]

    rows = []
    generators = {**GENERATORS, "alternating, one series": partial(alternating, items=1)}
    for name, generate in generators.items():
        runs = [kept("generated", f"{name} {seed}", partial(run, generate, seed)) for seed in SEEDS]
        ours, truth = (mean_of(list(each)) for each in zip(*runs, strict=True))
        cells = [f"{each[score]:.3f}" for score in ("rmse", "tail") for each in (ours, truth)]
        calibration = f"{ours['calibration']:.3f} / {ours['total_calibration']:.3f}"
        rows.append([name, *cells, calibration])
    header = ["Data", "RMSE", "True model's", "Tail", "True model's", "Calibration"]
    publish(PAGE, "generated", table(header, rows))


def earlier_origins(task: Task) -> list[Task]:
    """Those in the last third of the history, up to twelve, earliest first."""
    count = min(len(task.inputs[0]["target"]) // (3 * task.horizon), 12)
    return [task.earlier(horizons) for horizons in range(count, 0, -1)]


def ablations(tasks: list[Task]) -> None:
    # These figures decide what stays in the model, so they must not come from the test windows.
    columns = {task.name: earlier_origins(task) for task in tasks if task.name in ABLATED_TASKS}
    columns |= {name: [GENERATORS[name](100).task] for name in ("seasonal", "packs")}
    rows = []
    with progress.task("Ablations", len(ABLATIONS) * len(columns)) as count_off:
        for name in ABLATIONS:
            rows.append([name])
            for origins in columns.values():
                whole, without = (ablated_metrics(each, origins) for each in (None, name))
                changes = (
                    f"{100 * (without[key] / whole[key] - 1):+.1f}" for key in ("tail", "total")
                )
                rows[-1].append(" / ".join(changes) if without != whole else "")
                count_off(1)
    publish(PAGE, "ablations", table(["Without", *(f"`{name}`" for name in columns)], rows))


if __name__ == "__main__":
    real = [load_task(name) for name in TASKS]
    with progress.progress_bars():
        real_tasks(real)
        generated_tasks()
        ablations(real)
