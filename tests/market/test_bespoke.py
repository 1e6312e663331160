import numpy as np
import pytest
from market.builders import NAN, TODAY, quoted_names, sloped_curve

from xlpricer.errors import InputError
from xlpricer.market.bespoke import complete_names
from xlpricer.market.bootstrap import build_pool
from xlpricer.market.market import Market
from xlpricer.market.settings import Settings

CURVE = sloped_curve()
IG_NAMES = quoted_names(
    [[30, 50, 70], [60, 80, 90], [NAN, NAN, NAN]],
    names=("Acme Corp", "Both", "Gone"),
    sectors=("Energy", "", ""),
    recovery=[0.35, NAN, NAN],
    defaulted=[False, False, True],
    final_recovery=[NAN, NAN, 0.2],
)
IG = Market(Settings(TODAY, index="IG"), CURVE, IG_NAMES, ())
HY_NAMES = quoted_names([[400], [500]], ("7Y",), names=("Both", "Junk"))
HY = Market(Settings(TODAY, index="HY"), CURVE, HY_NAMES, ())


def listing(*names, **columns):
    return quoted_names([[]] * len(names), (), names=names, **columns)


def test_a_list_of_the_index_names_is_the_index_pool():
    names, warnings = complete_names(listing("ACME  corp", "both", "Gone"), [IG])
    pool = build_pool(names, TODAY, CURVE)
    assert np.array_equal(pool.hazards, IG.raw_pool.hazards)
    assert pool.realised_loss == IG.raw_pool.realised_loss > 0
    assert (pool.sectors, pool.indices, warnings) == (("Energy", ""), ("IG", "IG"), ())


def test_what_a_row_gives_wins_and_its_blanks_are_inherited():
    given = quoted_names(
        [[99], [NAN], [10]], ("2Y",), names=("Acme Corp", "Both", "Gone"), recovery=[NAN, 0.1, NAN]
    )
    names, (warning,) = complete_names(given, [IG])
    expected = [[NAN, 99, NAN, NAN], [60, NAN, 80, 90], [NAN, 10, NAN, NAN]]
    np.testing.assert_allclose(names.spreads * 1e4, expected)
    np.testing.assert_array_equal(names.recovery, [0.35, 0.1, NAN])
    assert "(Gone): defaulted in the index" in warning


def test_the_index_column_chooses_between_markets():
    names, warnings = complete_names(listing("Both", "Junk", indices=("hy", "")), [IG, HY])
    assert (names.indices, names.spreads.tolist(), warnings) == (("HY", "HY"), [[0.04], [0.05]], ())
    names, (warning,) = complete_names(listing("Both"), [IG, HY])
    assert names.indices == ("IG",)
    assert "Both (IG)" in warning


def test_an_unknown_index_is_refused_unless_there_is_only_one_market():
    names = listing("Both", indices=("Main",))
    with pytest.raises(InputError, match="no market is called 'Main'"):
        complete_names(names, [IG, HY])
    assert "the only market is IG" in complete_names(names, [IG])[1][0]


def test_an_unknown_name_is_refused_with_the_nearest():
    with pytest.raises(InputError, match=r"row 3 \(Acme Crop\), perhaps Acme Corp: there are no"):
        complete_names(listing("Both", "Acme Crop"), [IG])
