import pytest
import synthetic

import zoo
from zoo.support.spelling import command_line, spelled


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("Lower --data.horizon or --folds.", "Lower `horizon` or `folds`."),
        ("Set `--trainer.precision 32-true`.", "Set `precision='32-true'`."),
        ("Set `--compile false`.", "Set `compile=False`."),
        ("Set `--data.missing_values '[-200]'`.", "Set `missing_values=[-200]`."),
        ("Add `--freq W --data.duplicates sum`.", "Add `freq='W', duplicates='sum'`."),
        (
            "It's 'a --b', not --static.",
            "It's 'a --b', not `static`.",
        ),
        ("Run `pip install --upgrade x`.", "Run `pip install --upgrade x`."),
        ("Run `zoo fit --config x`.", "Run `zoo fit --config x`."),
    ],
)
def test_flags_become_arguments_in_python_only(message, in_python):
    assert spelled(message) == in_python
    with command_line():
        assert spelled(message) == message


def test_one_mistake_is_worded_for_each_reader(zoo_cli):
    with pytest.raises(zoo.ZooError, match=r"^`lookback` must be above zero"):
        zoo.forecast(synthetic.wide(), 3, lookback=0)
    synthetic.wide().to_csv("data.csv", index=False)
    _, err = zoo_cli("forecast", "data.csv", "--horizon", 3, "--lookback", 0, status=2)
    assert "--data.lookback must be above zero" in err


def test_notes_are_worded_for_python_too(caplog):
    frame = synthetic.wide()
    frame.loc[::20, "a"] = -9999
    assert synthetic.data(frame).table
    assert "`missing_values=[]`" in caplog.text
