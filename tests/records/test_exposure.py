import pytest

from tests.helpers import read

MAINS = (
    "asset,material,installed,retired|A,CI,1990-01-01,|B,PVC,2017-01-01,|"
    "C,DI,2000-01-01,2012-01-01|D,AC,2005-01-01,"
)
LOG = "asset,date|A,2011-01-01|C,2011-06-01|D,2013-01-01|B,2018-01-01|D,2019-01-01"


@pytest.mark.parametrize("kind", ["events", "lifetimes"])
def test_a_cut_keeps_each_assets_name_and_attributes(kind):
    records = read(
        LOG.replace("date", "failed" if kind == "lifetimes" else "date"), MAINS, since="2010", until="2019"
    )
    for known in (records.by_asset().until(5), records.until(5).by_asset()):
        labels = known.attributes.labels("material")
        assert (known.names.tolist(), [labels.names[code] for code in labels.codes]) == (
            ["A", "C", "D"],
            ["CI", "DI", "AC"],
        )
        assert known.names[known.asset_of].tolist() == ["A", "C", "D"]
        assert known.in_service().names.tolist() == (["A", "D"] if kind == "events" else [])


def test_a_cut_keeps_the_attributes_that_a_log_gives_its_assets():
    known = (
        read("asset,make,date|A,x,2011-01-01|B,y,2018-01-01", since="2010", until="2019").until(5).by_asset()
    )
    assert (known.count.sum(), known.attributes.labels("make").codes.tolist()) == (1, [0, 1])
