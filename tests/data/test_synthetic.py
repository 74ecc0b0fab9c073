from gluonts_renewal.data.synthetic import spare_parts
from gluonts_renewal.evaluation.classes import profile_demand


def test_the_catalogue_is_repeatable_and_mostly_intermittent_or_lumpy():
    table = spare_parts(200, 48, seed=1)
    assert table.equals(spare_parts(200, 48, seed=1))
    assert not table.equals(spare_parts(200, 48, seed=2))
    assert len(table.drop_duplicates(["item_id", "timestamp"])) == 200 * 48
    targets = table["target"].to_numpy().reshape(200, 48)
    counts = profile_demand([{"target": target} for target in targets]).class_counts
    assert counts["intermittent"] > 80
    assert counts["lumpy"] > 20
