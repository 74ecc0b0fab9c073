import pytest

NAMES = [
    ("cp1252", ["Müller", "crème brûlée", "señal", "Größe"]),
    ("cp1252", ["Rør Ø 12", "Plate 2 m²", '½" valve', "90° bend", "£5 voucher"]),
    ("cp1252", ["pièce", "São João", "Men\u2019s"]),
    ("cp1250", ["Łożysko", "śruba", "wąż"]),
    ("cp1250", ["Těsnění", "řemen", "příšroubovat"]),
    ("cp1250", ["Tömítőgyűrű", "cső"]),
    ("cp1254", ["Ya\u011f filtresi", "c\u0131vata", "dü\u011fme"]),
    ("cp850", ["Müller", "Größe", "Träger"]),
    ("mac_roman", ["Müller", "Größe", "Träger"]),
]


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_the_code_page_that_spells_words_is_chosen(read, demand, encoding, names):
    table = "sku\t2024-01\t2024-02\n" + "".join(f"{name}\t1\t2\n" for name in names)
    catalogue = read(table.encode(encoding))
    assert list(demand(catalogue)) == names
    assert f"read as {encoding}" in catalogue.notices[0]
