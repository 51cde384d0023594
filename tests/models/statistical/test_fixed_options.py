import pytest

import zoo
from zoo.data import DataSpec

FIXED = {
    "AR": ["q"],
    "MA": ["p"],
    "Holt": ["season", "season_length", "gamma"],
    "TheilWage": ["trend", "season"],
    "Winters": ["season"],
}


@pytest.mark.parametrize(("name", "option"), [(name, x) for name in FIXED for x in FIXED[name]])
def test_an_option_that_a_special_case_fixes_is_refused_by_name(name, option):
    with pytest.raises(zoo.ZooError, match=f"{name} has no option '{option}'"):
        getattr(zoo.models, name)(DataSpec(8, 2, ("y",), season_length=4), **{option: 1})
